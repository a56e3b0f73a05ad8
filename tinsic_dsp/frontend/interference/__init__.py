"""Removing other signals from the band: carriers, impulses and narrow bands.

Each antenna is cleaned by itself, in batches of a few thousand symbols, and clean air stops at the
screening. Up to 12 carriers are taken in turn. The codeword of a constant payload is periodic, so
its spectrum is a comb. Such a line is spared because it has a mirror image, and because the signal
repeats only after 64 or 128 symbols. Equal payloads that beat in one slot can still be taken for
interference.

The stage holds back at most one batch and its context, which is 9,512 symbols.
"""
