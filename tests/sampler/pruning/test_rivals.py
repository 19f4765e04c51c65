"""Which of the trials that run side by side are stopped."""

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState, create_trial

from dmpsorh_tune import DMPSORHPruner

T = np.arange(1, 41)
GOOD = 0.2 + 1 / T


def study_with(reference=None, n_stopped=0):
    study = optuna.create_study(pruner=DMPSORHPruner())
    if reference is not None:
        reports = dict(enumerate(reference))
        study.add_trial(create_trial(value=min(reference), intermediate_values=reports))
    study.add_trials([create_trial(state=TrialState.PRUNED)] * n_stopped)
    return study


def race(study, curves, starts, first_steps=None):
    """Train the curves in turns, each from its start, and return how many values each reported."""
    trials, lengths = {}, [0] * len(curves)
    for turn in range(max(starts) + len(T)):
        for index, curve in enumerate(curves):
            if turn == starts[index]:
                trials[index] = study.ask()
            if (trial := trials.get(index)) is None:
                continue
            step = lengths[index]
            trial.report(curve[step], step + (first_steps[index] if first_steps else 0))
            lengths[index] += 1
            if lengths[index] == len(curve):
                study.tell(trials.pop(index), min(curve))
            elif trial.should_prune():
                study.tell(trials.pop(index), state=TrialState.PRUNED)
    return lengths


def test_an_overtaken_trial_gives_up_its_worker_but_the_furthest_on_finishes():
    curves = [GOOD + 2, GOOD + 1, GOOD]
    assert race(study_with(GOOD + 3), curves, starts=[0, 3, 6]) == [40, 6, 40]


def test_a_trial_that_is_past_half_way_finishes():
    curves = [GOOD + 2, GOOD + 1, GOOD]
    assert race(study_with(GOOD + 3), curves, starts=[0, 3, 25]) == [40, 40, 40]


def test_a_search_that_keeps_improving_still_gets_results():
    curves = [GOOD - k for k in range(30)]
    lengths = race(study_with(GOOD + 1), curves, starts=range(0, 120, 4))
    assert 3 <= lengths.count(40) <= 8


@pytest.mark.parametrize(("n_stopped", "length"), [(0, 6), (10, 40)])
def test_without_a_result_only_the_first_trials_overtake(n_stopped, length):
    assert race(study_with(n_stopped=n_stopped), [GOOD + 1, GOOD], starts=[0, 3]) == [length, 40]


def test_a_resumed_trial_overtakes_nobody():
    lengths = race(study_with(), [GOOD - 0.1, GOOD[30:]], starts=[0, 3], first_steps=[0, 30])
    assert lengths[0] == 40


def test_luck_on_a_noisy_curve_seldom_overtakes():
    pairs = np.exp(-T / 2) + np.random.default_rng(0).normal(0, 0.15, (40, 2, 40))
    kept = [race(study_with(), pair, starts=[0, 10])[0] == 40 for pair in pairs]
    assert np.mean(kept) >= 0.75


@pytest.mark.parametrize("has_result", [False, True])
def test_a_high_learning_rate_does_not_overtake_a_low_one_that_ends_better(has_result):
    study = study_with(GOOD + 2 if has_result else None)
    slow, fast = 0.1 + np.exp(-T / 10), 0.35 + np.exp(-2 * T)
    assert race(study, [GOOD + 1, slow, fast], starts=[0, 2, 8])[1] == 40


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="new in Optuna 5")
@pytest.mark.parametrize(("excess", "is_stopped"), [(None, False), (1.0, False), (-1.0, True)])
def test_only_a_trial_that_is_known_to_be_feasible_stops_another(excess, is_stopped):
    study = study_with()
    first = study.ask()
    for step, loss in enumerate(GOOD + 1):
        first.report(loss, step)
    first.set_constraint("latency", -1.0)
    study.tell(first, GOOD[-1] + 1)
    large, small, verdicts = study.ask(), study.ask(), []
    if excess is not None:
        large.set_constraint("latency", excess)
    for step, loss in enumerate(GOOD):
        large.report(loss, step)
        small.report(loss + 0.5, step)
        verdicts.append(small.should_prune())
    assert any(verdicts) is is_stopped
