"""A test harness that checks any block against the contract of its role, with no sockets.

It feeds the block an empty, a light and a crowded frame, over several passes of the loop.

- Any block must fit its ports, give finite numbers, leave its input unchanged, repeat itself for
  one seed, be as stateless as it says, and pickle before `start`.
- A scheduler keeps every user, at a mean power of 1. A channel attaches gains of the right shape.
- An estimator or decoder passes the open slots on. A canceller lowers the residual, and leaves the
  loop when a pass finds nothing.
- With any of those but the channel, the chain must recover half of a few strong users.
- A block from `Samples` to `Samples` gives the same stream however its input is cut.
"""

from blocks.testing.harness import ContractError, check_block

__all__ = ["ContractError", "check_block"]
