"""Which trials a plan can repeat.

An objective that is given the same values asks for the same parameters. So a plan repeats a trial
if it agrees with it in all that the trial asked for, whatever it holds besides. That needs no guess
at the conditions. It fails only where a trial ended before asking for all, or the objective has
gained a parameter since, and those are the rows that this module sets aside.
"""

import numpy as np

from dmpsorh_tune._common import Bools, Floats
from dmpsorh_tune.tuning.space import Regions, is_unused

# A trial that did not complete may have been unlucky, or its worker killed. So its branch is closed
# only for this many trials. A guess.
_CLOSED_FOR = 20


def repeatable(points: Floats, missing: Bools, complete: Bools, whole: Bools) -> Bools:
    """Tell, for each trial, whether agreeing with it would lead to it again.

    `missing` marks the parameters that a trial lacks although it seems to need them. A `whole`
    trial is one that is complete, or was pruned after it had reported a value.
    """
    used, rows = ~is_unused(points), np.arange(len(points))
    is_sure = (whole & ~missing.any(axis=1)) | used.all(axis=1)
    if is_sure.all():
        return is_sure
    lacked_since_first_use = (~used & whole[:, None] & (rows[:, None] > used.argmax(axis=0))).any(0)
    outdated = (missing & ~lacked_since_first_use).any(axis=1)
    # One that was pruned on its reports would be pruned again, before it asked for any more.
    is_sure |= whole & ~complete & ~outdated
    result = is_sure | np.where(complete, ~outdated, rows >= len(rows) - _CLOSED_FOR)
    # Nor does a trial stand for its whole branch, if another began alike and asked for more.
    unsure = np.flatnonzero(result & ~is_sure)
    others, boxes = Regions.around(points[unsure]).pairs(points)
    owners, n_asked = unsure[boxes], used.sum(axis=1)
    asked_for_less = owners[n_asked[others] > n_asked[owners]]
    result[asked_for_less] = False
    return result
