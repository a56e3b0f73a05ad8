"""The authors' results: Eb/N0 in dB for PUPE 0.1, by number of active users.

K. Andreev, E. Marshakov and A. Frolov, arXiv:2005.06899. The values are from the folders
reference/N1 and reference/N8 of github.com/and-kirill/t_error_coded_cs.
"""

CREDIT = "Andreev, Marshakov, Frolov"
TARGET_PUPE = 0.1
MAX_USERS = 14

ONE_ANTENNA = {
    1: 9.66, 100: 9.75, 200: 9.90, 300: 10.20, 400: 10.82, 500: 12.17, 600: 15.85, 640: 21.2
}  # fmt: skip
EIGHT_ANTENNAS = {100: -5.50, 500: -5.09, 1000: -3.92, 1500: -1.36}

# The gains that give the noiseless points of the paper's figure 1.
SCATTER_GAINS = (1.3039 + 0.4049j, 0.2749 - 0.3979j, 0.2413 + 0.1273j)
SCATTER_SNR_DB = 15.0
