from dmpsorh_tune import Categorical, Real
from dmpsorh_tune.tuning.space import axis_of
from dmpsorh_tune.tuning.strategies import design_position


def test_a_block_visits_each_stratum_of_a_range_once():
    positions = [design_position(0, n, "x", axis_of(Real(0, 1)), 6) for n in range(6, 12)]
    assert sorted(int(6 * position) for position in positions) == list(range(6))


def test_a_block_visits_each_choice_once():
    axis = axis_of(Categorical(list("abcdefgh")))
    values = [axis.value(design_position(0, n, "x", axis, 6)) for n in range(8)]
    assert sorted(values) == list("abcdefgh")
