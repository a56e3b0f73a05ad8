"""The loop's first block: from residuals to hypotheses about a user's channel."""
