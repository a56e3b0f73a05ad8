"""Cancelling users with their own start time, clock and carrier, and following their gains."""
