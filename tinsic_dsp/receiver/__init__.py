"""The TIN-SIC receiver: estimate a user's channel, decode that user, cancel it, repeat."""

from tinsic_dsp.receiver.decoding.acceptance import Acceptance

__all__ = ["Acceptance"]
