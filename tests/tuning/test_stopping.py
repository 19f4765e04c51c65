import numpy as np
import pytest

from dmpsorh_tune.tuning.stopping import ScoreCurve, next_check

T = np.arange(1, 3001)
PATIENCE = 25
OVERFITS = -np.exp(-T / 20) - 2e-4 * T


def stopped(scores):
    curve, step = ScoreCurve(), 1
    while step <= len(scores):
        curve.add(step, scores[step - 1])
        if curve.has_levelled_off(PATIENCE):
            break
        step = next_check(step, PATIENCE)
    return curve


def test_a_smooth_curve_is_stopped_soon_after_its_best():
    curve, best = stopped(OVERFITS), 1 + OVERFITS.argmax()
    assert abs(curve.best_step(3000) - best) <= best / 8
    assert curve.last_step <= best + 2 * PATIENCE


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e4), (1, -1e4)])
def test_neither_the_unit_nor_the_offset_matters(scale, offset):
    assert stopped(scale * OVERFITS + offset).steps == stopped(OVERFITS).steps


@pytest.mark.parametrize(
    "scores",
    [
        np.clip(T - 300, 0, 200) / 400,
        np.minimum(T, 600) // 60 / 20,
        0.94 - 0.15 * (1 - np.exp(-T / 8)) + 0.2 * (1 - np.exp(-T / 150)),
    ],
    ids=["flat at first", "in steps", "a dip"],
)
def test_a_score_that_rises_late_is_outlasted(scores):
    assert max(stopped(scores).scores) == pytest.approx(scores.max(), abs=0.002)


def test_noise_is_not_chased():
    noise = np.random.default_rng(0).normal(0, 0.01, (40, len(T)))
    assert np.median([stopped(own - np.exp(-T / 10)).last_step for own in noise]) < 12 * PATIENCE


@pytest.mark.parametrize("scores", [-np.exp(-T / 10), 0.0 * T, np.nan * T], ids="abc")
def test_a_curve_that_creeps_or_never_moves_is_stopped(scores):
    assert stopped(scores).last_step < 20 * PATIENCE


def test_scores_are_few_in_a_long_fit():
    assert len(stopped(np.log(T)).steps) < 60


def test_only_a_curve_that_is_still_rising_has_max_factor():
    curves = [ScoreCurve(list(T[:200]), list(own[:200]), 200) for own in (np.log(T), OVERFITS)]
    assert [curve.max_factor() for curve in curves] == [3, 1]
