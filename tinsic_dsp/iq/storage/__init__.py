"""Where bytes lie: in a plain file, behind compression, or in an archive."""
