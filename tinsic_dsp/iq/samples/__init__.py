"""From stored bytes to samples in their place in time, whatever the container."""
