"""A load that varies from frame to frame."""

import numpy as np

from blocks.user_source import UserSource


class PoissonSource(UserSource):
    """Draws each frame's number of users from a Poisson distribution with the mean `users`."""

    def count_users(self, rng: np.random.Generator) -> int:
        """The number of users in one frame."""
        return int(rng.poisson(self.users))
