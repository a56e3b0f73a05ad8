"""One file for each command of `tinsic`."""
