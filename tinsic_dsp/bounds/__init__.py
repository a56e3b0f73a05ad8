"""What random codes achieve and what no code can, on the one-antenna Rayleigh fading MAC.

>>> round(AlohaBound().required(users=1).ebn0_db, 1)
8.8
>>> round(converse_db(users=100), 1)
7.5
"""

from tinsic_dsp.bounds.achievability import AlohaBound
from tinsic_dsp.bounds.converse import converse_db
from tinsic_dsp.bounds.hopping import hopping_converse_db
from tinsic_dsp.bounds.projection import projection_error
from tinsic_dsp.bounds.system import Form, System
from tinsic_dsp.bounds.tin import tin_db

__all__ = [
    "AlohaBound",
    "Form",
    "System",
    "converse_db",
    "hopping_converse_db",
    "projection_error",
    "tin_db",
]
