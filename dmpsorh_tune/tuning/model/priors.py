"""What a model expects of a score before it has seen any. All of it is for standardised targets."""

import math
from typing import NamedTuple


class Normal(NamedTuple):
    """A normal distribution."""

    mean: float
    deviation: float


class Prior(NamedTuple):
    """The kernel's form, and the distributions of its hyperparameters."""

    #: Before scaling by the square root of the dimension.
    log_length: Normal = Normal(math.log(0.25), 1.0)
    bend: Normal = Normal(0.0, 1.5)
    log_variance: Normal = Normal(0.0, 1.0)
    log_noise: Normal = Normal(-3.5, 2.0)
    #: The share of the variance that lies in jumps between neighbouring settings.
    rough_share: float = 0.0
    #: Whether each ordered parameter adds a parabola of its own.
    has_trend: bool = False


SMOOTH = Prior()
# A tree's score has plateaus and cliffs. A parameter that does not matter on a plateau may matter
# elsewhere, so the lengths are held near their prior. Ties also show that there is little noise.
ROUGH = Prior(log_length=Normal(math.log(0.25), 0.3), log_noise=Normal(-6.0, 0.5), rough_share=0.25)
# Near one setting, a trend lets a few results say which way each parameter should go. It does not
# suit a search of the whole space, where it made the tuning of trees worse.
LOCAL = Prior(log_length=Normal(math.log(0.185), 1.0), has_trend=True)
