"""The TIN-SIC receiver: estimate a user's channel, decode that user, cancel it, repeat."""
