"""SigMF: its metadata, pairs and archives.

`core:header_bytes`, `core:trailing_bytes`, `core:offset` and `core:dataset` are honoured, and a
jump in `core:global_index` is a gap. Two real channels are I and Q. A change of `core:frequency`
only gives a warning, and the times of later captures are not used. Collections are not read, and a
recording that needs an unknown extension is refused.
"""
