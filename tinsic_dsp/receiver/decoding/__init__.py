"""The loop's second block: from hypotheses to accepted codewords."""
