"""Vector operations for a decoder that keeps one path in each lane. Internal.

`types` defines rows and masks, `arithmetic` works on each lane alone, and `shuffles` moves values
between lanes with the best instructions of the target CPU.
"""
