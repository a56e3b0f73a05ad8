"""Cutting an oversampled stream into the windows of the burst receiver."""
