"""Running batches of frames, in this process, in local workers or on a cluster."""
