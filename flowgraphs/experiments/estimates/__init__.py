"""From counts to error rates, mixtures and crossings, each with its interval."""
