"""The search for users with their own start time and carrier, in slots or at any instant."""
