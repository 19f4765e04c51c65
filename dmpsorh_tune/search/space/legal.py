"""Whether a model takes values beyond the ends of a range."""

from typing import Any

from dmpsorh_tune.search.several import PREFIX, Several
from dmpsorh_tune.search.sklearn_private import accepts
from dmpsorh_tune.tuning.space import Integer, Real


def can_be_widened(estimator: Any, model: Any, name: str, range_: Any, end: str) -> bool:
    """Tell whether a range may go further at its "lower" or "upper" end.

    `model` is `estimator` with a setting applied. If it declares no constraints, three ends are
    taken to be limits: any end at 0, an integer range's lower end at 1, and a real one's upper end
    at 1.
    """
    if not isinstance(range_, Real | Integer):
        return False
    is_count, sign = isinstance(range_, Integer), -1 if end == "lower" else 1
    bound = range_.low if end == "lower" else range_.high
    # Any small step past the end will do: the next integer, or a thousandth further.
    beyond = bound + sign * (1 if is_count else 1e-3 * (abs(bound) or range_.high - range_.low))
    own_name = name.removeprefix(PREFIX) if isinstance(estimator, Several) else name
    path, _, leaf = own_name.rpartition("__")
    owner = model.get_params().get(path) if path else model
    if (is_legal := accepts(owner, leaf, beyond)) is not None:
        return is_legal
    return bound != 0 and not (bound == 1 and is_count == (end == "lower"))
