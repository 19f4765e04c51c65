import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dmpsorh_tune import Categorical, Integer, Real
from dmpsorh_tune.tuning.space import Space, axis_of
from dmpsorh_tune.tuning.space.quantiles import QuantileAxis

positions = st.floats(0, 1)


@st.composite
def ranges(draw):
    log = draw(st.booleans())
    if draw(st.booleans()):
        low = draw(st.integers(1 if log else -(10**6), 10**6))
        return Integer(low, low + draw(st.integers(0, 10**6)), log, draw(st.integers(1, 9)))
    if step := draw(st.sampled_from([None, 0.1, 0.05, 0.3, 2.5])):
        low = draw(st.integers(1 if log else -100, 100)) / 10
        return Real(low, low + draw(st.integers(0, 200)) / 10, log, step)
    low = draw(st.floats(1e-12 if log else -1e6, 1e6))
    return Real(low, low + draw(st.floats(1e-3, 1e9)), log)


objects = st.none() | st.text(max_size=2) | st.integers() | st.tuples(st.integers())
choices = st.lists(objects, min_size=1, max_size=9, unique=True).map(Categorical)
DISTRIBUTIONS = [stats.randint(2, 6), stats.norm(), stats.expon(), stats.poisson(3)]
DISTRIBUTIONS += [stats.loguniform(1e-4, 1), stats.uniform(0, 4)]


@given(ranges(), positions)
def test_any_position_gives_a_value_in_range_and_on_its_step(dimension, position):
    value = axis_of(dimension).value(position)
    assert type(value) is (int if isinstance(dimension, Integer) else float)
    assert dimension.low <= value <= dimension.high
    if dimension.step:
        steps = (value - dimension.low) / dimension.step
        assert steps == pytest.approx(round(steps), abs=1e-9)


@given(st.sampled_from(DISTRIBUTIONS), positions)
def test_any_position_gives_a_finite_value_of_a_distribution(distribution, position):
    value, (low, high) = QuantileAxis(distribution).value(position), distribution.support()
    assert math.isfinite(value)
    assert low <= value <= high
    assert isinstance(value, int) == hasattr(distribution, "pmf")


@given(
    (ranges() | choices).map(axis_of) | st.sampled_from(DISTRIBUTIONS).map(QuantileAxis), positions
)
def test_a_setting_survives_the_round_trip(dimension, position):
    value = dimension.value(position)
    back = dimension.value(dimension.position(value))
    assert back == (pytest.approx(value, abs=1e-6) if dimension.size == math.inf else value)


@given((ranges() | choices).map(axis_of), positions)
def test_snapping_keeps_the_setting(dimension, position):
    snapped = Space({"x": dimension}).snap(np.array([[position]])).item()
    assert dimension.value(snapped) == dimension.value(position)


def test_steps_are_as_written():
    dimension = axis_of(Real(0, 0.3, step=0.1))
    assert [dimension.value(u) for u in dimension.levels()] == [0, 0.1, 0.2, 0.3]


def test_numeric_choices_are_ordered():
    dimension = axis_of(Categorical([10, 0.5, 3]))
    assert dimension.ordered
    assert [dimension.value(u) for u in (0, 0.5, 1)] == [0.5, 3, 10]
    assert not axis_of(Categorical([10, None])).ordered
    assert not axis_of(Categorical([True, False])).ordered


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(2, 1), r"Write \(1, 2\) for a range, or the list \[2, 1\]"),
        (lambda: Real(0, 1, log=True), "above zero"),
        (lambda: Real(0, math.inf), "not finite"),
        (lambda: Real("1e-3", 1), r"Convert text with float\(\)"),
        (lambda: Real(1, 2, "log"), "log must be True or False"),
        (lambda: Real(0, 1, step=0), "step must be a positive number"),
        (lambda: Integer(0.5, 3), "Use Real for fractions"),
        (lambda: Categorical([]), "no choices"),
        (lambda: Categorical("rbf"), r"write \['rbf'\]"),
    ],
)
def test_mistakes_name_their_mend(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
