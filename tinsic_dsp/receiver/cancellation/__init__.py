"""The loop's third block: from codewords to new residuals, and at last to messages."""
