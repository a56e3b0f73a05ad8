"""A test harness that checks any block against the contract of its role, with no sockets."""

from blocks.testing.harness import ContractError, check_block

__all__ = ["ContractError", "check_block"]
