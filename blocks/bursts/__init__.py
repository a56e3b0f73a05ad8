"""The chain's blocks for users with their own start time and carrier, with slots or without."""
