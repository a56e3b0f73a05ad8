"""The alternatives that a new idea is measured against, chosen by short name."""
