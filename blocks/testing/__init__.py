"""A test jig that checks any block against the contract of its role, with no sockets."""

from blocks.testing.jig import ContractError, check_block

__all__ = ["ContractError", "check_block"]
