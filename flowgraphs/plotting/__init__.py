"""What the plots of experiments and of recordings share."""
