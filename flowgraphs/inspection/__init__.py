"""Looking at a recording: what it is, and pictures of it."""
