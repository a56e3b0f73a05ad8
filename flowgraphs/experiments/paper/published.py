"""What the paper gives: K. Andreev, E. Marshakov and A. Frolov, arXiv:2005.06899."""

from flowgraphs.experiments.published import PUBLISHED

TARGET_PUPE = PUBLISHED["andreev"].target_pupe
ONE_ANTENNA = PUBLISHED["andreev"].ebn0_db
MAX_USERS = 14

# The gains that give the noiseless points of the paper's figure 1.
SCATTER_GAINS = (1.3039 + 0.4049j, 0.2749 - 0.3979j, 0.2413 + 0.1273j)
SCATTER_SNR_DB = 15.0
