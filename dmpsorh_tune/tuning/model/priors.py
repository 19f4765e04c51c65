"""What a model expects of a score before it has seen any. All of it is for standardised targets."""

import math
from typing import NamedTuple


class Normal(NamedTuple):
    """A normal distribution."""

    mean: float
    deviation: float


class Prior(NamedTuple):
    """The kernel's form, and the distributions of its hyperparameters.

    The deviations are guesses. On recorded trainings, length scales of 0.6 times these did worse,
    and of 1.6 times no better. Bends with a fifth or two thirds of this deviation did worse.
    """

    #: Before scaling by the square root of the dimension.
    log_length: Normal = Normal(math.log(0.25), 1.0)
    bend: Normal = Normal(0.0, 2.25)
    log_variance: Normal = Normal(0.0, 1.0)
    log_noise: Normal = Normal(-3.5, 2.0)
    #: Whether each ordered parameter adds a parabola of its own.
    has_trend: bool = False


#: For a search of the whole space.
GLOBAL = Prior()
#: For a search near one good setting. There a trend lets a few results say which way each parameter
#: should go. Over the whole space it made the tuning of trees worse.
LOCAL = Prior(log_length=Normal(math.log(0.185), 1.0), has_trend=True)
