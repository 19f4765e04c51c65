import copy
import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from dmpsorh_tune import DMPSORHPruner, DMPSORHSampler

T = np.arange(1, 41)
GOOD, POOR = 0.2 + 1 / T, 2 + 0.1 / T


def make_study(**options):
    return optuna.create_study(pruner=DMPSORHPruner(), **options)


def train(study, curve, steps=None, *, result=min, finish=True, trial=None):
    """Return how many values were reported."""
    trial = trial or study.ask()
    for n, (step, value) in enumerate(zip(steps or range(len(curve)), curve, strict=True), 1):
        trial.report(value, step)
        if trial.should_prune():
            study.tell(trial, state=TrialState.PRUNED)
            return n
    if finish:
        study.tell(trial, result(curve))
    return len(curve)


def lengths(*curves, **options):
    study = make_study()
    return [train(study, curve, **options) for curve in curves]


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e12, 0), (1e-9, 0), (1, -1e3), (-1, 1)])
@pytest.mark.parametrize("steps", [range(40), range(1, 41), range(500, 20_001, 500)], ids=str)
def test_units_direction_and_the_numbering_of_steps_do_not_matter(scale, shift, steps):
    study = make_study(direction="minimize" if scale > 0 else "maximize")
    result = min if scale > 0 else max
    curves = [scale * curve + shift for curve in (GOOD, POOR, GOOD - 0.1, GOOD + 0.2)]
    assert [train(study, curve, steps, result=result) for curve in curves] == [40, 2, 40, 4]


@pytest.mark.parametrize(("n_steps", "stopped_at"), [(5, 2), (5000, 200)])
def test_the_warm_up_follows_the_number_of_steps(n_steps, stopped_at):
    t = np.linspace(1, 40, n_steps)
    assert lengths(0.2 + 1 / t, 2 + 0.1 / t, 0.1 + 1 / t) == [n_steps, stopped_at, n_steps]


@pytest.mark.parametrize(("every", "n"), [(400, 40), (25, 40), (300, 13)])
def test_steps_may_differ_between_trials(every, n):
    study, steps = make_study(), range(every, every * n + 1, every)
    train(study, GOOD, range(100, 4001, 100))
    assert train(study, POOR[:n], steps) <= 4
    assert train(study, (GOOD - 0.1)[:: 40 // n][:n], steps) == n


@pytest.mark.parametrize("slow", [3 / T**0.8, 0.05 + 1.2 * np.exp(-T / 18), 1.5 - 0.07 * T])
def test_a_slow_starter_that_is_still_falling_is_kept(slow):
    assert lengths(GOOD, slow) == [40, 40]


def test_a_curve_that_has_levelled_off_behind_the_best_is_stopped_before_its_end():
    assert 4 <= lengths(GOOD, np.maximum(GOOD - 0.05, 0.3))[1] <= 20


def test_curves_that_start_level_are_judged_once_the_best_has_moved():
    def late(depth, seed):
        noise = np.random.default_rng(seed).normal(0, 0.005, 40)
        return 1 - depth * np.clip((T - 10) / 20, 0, 1) + noise

    found = np.array([lengths(late(0.5, 0), late(0, s), late(0.6, s + 50)) for s in range(1, 21)])
    assert found[:, 1].max() <= 16
    assert np.mean(found[:, 2] == 40) >= 0.9


@pytest.mark.parametrize(("result", "finishes"), [(min, False), (lambda curve: curve[-1], True)])
def test_a_leader_that_got_worse_late_counts_for_what_it_returned(result, finishes):
    overfitting, steady = 1 / T + 0.02 * T, 0.6 + 0.4 / T
    assert (lengths(overfitting, steady, result=result)[1] == 40) == finishes


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_value_that_is_not_finite_stops_even_the_first_trial(bad):
    assert lengths([1.0, 0.9, bad, 0.1]) == [3]


def test_trials_without_reports_are_neither_stopped_nor_a_yardstick():
    study = make_study()
    assert not study.ask().should_prune()
    study.tell(study.ask(), -100)
    assert [train(study, curve) for curve in (GOOD, POOR)] == [40, 2]


def test_a_trial_is_not_stopped_at_its_last_steps():
    study = make_study()
    train(study, GOOD)
    trial = study.ask()
    for step, value in enumerate(POOR):
        trial.report(value, step)
    assert not trial.should_prune()


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="new in Optuna 5")
@pytest.mark.parametrize("finish", [False, True])
def test_an_infeasible_trial_is_no_yardstick(finish):
    study = make_study()
    (cheat := study.ask()).set_constraint("size", 1.0)
    train(study, GOOD, trial=cheat, finish=finish)
    assert train(study, POOR) == 40


def test_a_running_trial_is_a_yardstick_while_it_advances():
    study = make_study()
    leader, steps, stopped = study.ask(), iter(enumerate(GOOD)), []
    for _ in range(8):
        trial = study.ask()
        for step, value in enumerate(POOR[:4]):
            leader.report(*next(steps)[::-1])
            trial.report(value, step)
            if trial.should_prune():
                stopped.append(step)
                break
        study.tell(trial, state=TrialState.PRUNED)
    assert stopped == [1] * 8
    assert not leader.should_prune()


def test_a_killed_workers_trial_cannot_keep_the_study_from_a_result():
    study = make_study()
    train(study, GOOD[:30], finish=False)
    assert [train(study, POOR) for _ in range(2)] == [40, 40]


def network(trial):
    rate = trial.suggest_float("rate", 0, 1)
    floor = (rate - 0.3) ** 2 + (trial.suggest_float("size", 0, 1) - 0.8) ** 2
    for epoch in range(1, 21):
        trial.report(loss := floor + 0.3 / epoch ** (0.5 + rate), epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


def history(study):
    return [(trial.params, len(trial.intermediate_values)) for trial in study.trials]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copied_or_resumed_study_is_judged_alike(duplicate, sqlite_url):
    study = make_study(sampler=DMPSORHSampler(seed=0), study_name="s")
    study.optimize(network, 10)
    twin = duplicate(study)
    resumed = make_study(sampler=DMPSORHSampler(seed=0), storage=sqlite_url)
    resumed.add_trials(study.trials)
    for each in (study, twin, resumed):
        each.optimize(network, 6)
    assert history(study) == history(twin) == history(resumed)


@pytest.mark.parametrize("n_jobs", [1, 4])
@pytest.mark.parametrize("sampler", [DMPSORHSampler, optuna.samplers.RandomSampler])
def test_it_saves_most_epochs_and_keeps_a_good_result(sampler, n_jobs):
    study = make_study(sampler=sampler(seed=0))
    study.optimize(network, 60, n_jobs=n_jobs)
    assert sum(n for _, n in history(study)) < 0.85 * 60 * 20
    assert study.best_value < 0.15


@pytest.mark.parametrize("bad", [math.nan, math.inf])
@pytest.mark.parametrize("n_bad", [1, 6])
def test_curves_may_begin_without_a_finite_value(bad, n_bad):
    study, start = make_study(), np.full(n_bad, bad)
    found = [train(study, np.r_[start, GOOD - k / 50], result=np.nanmin) for k in range(4)]
    assert found[1:] == [40 + n_bad] * 3
    assert train(study, np.r_[start, POOR]) <= 2 * n_bad + 4
    assert train(study, np.full(40, bad)) <= 2 * n_bad + 2


@pytest.mark.parametrize("bogus", [0 * T, 0.01 / T, np.where(T == 9, 0, GOOD + 1)], ids="abc")
def test_a_bogus_result_does_not_stop_every_later_trial(bogus):
    study = make_study()
    for floor in (0.9, 0.8, 0.7):
        train(study, GOOD + floor)
    study.add_trial(
        optuna.trial.create_trial(value=0.0, intermediate_values=dict(enumerate(bogus)))
    )
    assert [train(study, GOOD + floor) for floor in np.linspace(0.5, 0, 30)][-1] == 40


def test_a_trial_that_was_left_running_stops_nothing():
    study = make_study()
    train(study, GOOD + 1)
    train(study, GOOD[:30], finish=False)
    assert train(study, GOOD + 0.5) == 40


def test_the_last_digit_of_the_returned_value_changes_nothing():
    overfitting, steady = 1 / T + 0.02 * T, 0.6 + 0.4 / T
    assert lengths(overfitting, steady, result=lambda c: math.nextafter(c[-1], 9)) == [40, 40]


@pytest.mark.parametrize("result", [min, lambda curve: curve[-10:].mean()], ids=["best", "mean"])
def test_most_noisy_trials_that_are_truly_better_finish(result):
    noise = np.random.default_rng(0).normal(0, 0.15, (40, 2, 40))
    pairs = np.exp(-T / 5) + np.array([[0.35], [0.3]]) + noise
    assert np.mean([lengths(*pair, result=result)[1] == 40 for pair in pairs]) > 0.7


def test_a_slower_copy_of_the_best_is_kept_and_a_worse_one_is_not():
    rounds = np.arange(1, 301)
    fast, slow, worse = (f + 1 / (1 + r * rounds) for r, f in [(2, 0.3), (0.3, 0.28), (0.3, 0.6)])
    assert lengths(fast, slow) == [300, 300]
    assert lengths(fast, worse)[1] < 100


def test_a_best_trial_with_only_its_last_reports_is_no_reference():
    study = make_study()
    train(study, GOOD)
    study.add_trial(optuna.trial.create_trial(value=0.1, intermediate_values={38: 0.11, 39: 0.1}))
    assert train(study, POOR) == 2


def test_a_booster_that_has_levelled_off_is_not_kept_for_its_earlier_gains():
    rounds = np.arange(1, 201)
    best, worse = (floor + np.exp(-rounds / 12) for floor in (0.1, 0.2))
    assert lengths(best, worse)[1] <= 40


def test_no_trial_is_stopped_during_the_warm_up():
    study = optuna.create_study(pruner=DMPSORHPruner(n_warmup_steps=9))
    assert [train(study, curve) for curve in (GOOD, POOR)] == [40, 10]
    with pytest.raises(ValueError, match="n_warmup_steps"):
        DMPSORHPruner(n_warmup_steps=-1)


def test_a_best_trial_that_ended_early_does_not_set_the_horizon():
    slow = 0.05 + 1.2 * np.exp(-T / 12)
    assert lengths(GOOD + 0.1, (GOOD - 0.1)[:8], slow) == [40, 8, 40]


@pytest.mark.parametrize("afterwards", [1e4, 1.2], ids=["explodes", "falls to chance"])
def test_a_leader_that_collapses_is_stopped(afterwards):
    assert 12 < lengths(GOOD, np.where(T <= 12, GOOD - 0.1, afterwards))[1] <= 16


def test_a_leap_to_a_perfect_score_does_not_stop_better_and_better_trials():
    bogus = np.where(T <= 10, GOOD, 0)
    assert lengths(GOOD, bogus, *(GOOD - 0.01 * k for k in range(1, 11)))[2:] == [40] * 10


def test_heavy_tailed_noise_seldom_stops_a_clearly_better_trial():
    def pair(seed):
        noise = 0.02 * np.random.default_rng(seed).standard_t(2, (2, 40))
        return lengths(GOOD + noise[0], GOOD - 0.1 + noise[1])[1]

    assert np.mean([pair(seed) == 40 for seed in range(40)]) >= 0.85


def test_a_curve_that_jumps_about_gets_a_margin_and_a_calm_one_at_its_level_does_not():
    calm = np.maximum(GOOD, 0.4)
    jumpy = np.where(T < 30, calm + 0.1 * (T % 2), 0.1)  # until its schedule lowers the rate
    assert lengths(GOOD, jumpy) == [40, 40]
    assert lengths(GOOD, np.where(T < 30, calm, 0.1))[1] < 30


def test_a_network_that_rests_on_an_early_plateau_is_kept():
    quick = 0.055 + 0.4 * np.exp(-0.55 * T)
    resting = np.r_[0.53, 0.25, 0.2, 0.185, 0.05 + 0.8 * np.exp(-0.55 * T[4:])]
    assert lengths(quick, resting) == [40, 40]


@pytest.mark.parametrize(
    "fine_tuning",
    [
        [0.36, 0.35, 0.42, 0.50, 0.56, 0.60, 0.63, 0.65, 0.66, 0.67],
        [0.35, 0.50, 0.58, 0.60, 0.61, 0.61, 0.61, 0.62, 0.62, 0.62],
        [0.45, 0.37, 0.36, 0.35, 0.48, 0.55, 0.60, 0.62, 0.63, 0.63],
    ],
)
def test_a_fine_tuning_that_sets_a_record_completes_however_far_it_overfits(fine_tuning):
    assert lengths(*(np.array(fine_tuning) - 0.01 * k for k in range(5))) == [10] * 5


def test_a_steady_rise_is_not_taken_for_noise():
    overfitting = 0.2 + 1.5 * np.exp(-T / 2) + 0.02 * T
    flat = np.minimum.accumulate(overfitting)
    assert lengths(overfitting, overfitting + 0.06)[1] <= lengths(flat, flat + 0.06)[1] + 2 <= 20


def test_a_curve_that_led_early_and_has_overfitted_does_not_wait_for_a_slow_leader():
    slow, overfitting = 1 - 0.02 * T, 0.3 + 0.5 * np.exp(-T) + 0.06 * T
    assert lengths(slow, overfitting)[1] <= 16


def add_result(study, curve):
    reports = dict(enumerate(curve))
    study.add_trial(optuna.trial.create_trial(value=min(curve), intermediate_values=reports))


@pytest.mark.parametrize("n_added", [1, 2, 50])
def test_after_results_that_are_out_of_reach_trials_are_judged_among_themselves(n_added):
    study = make_study()
    for k in range(n_added):
        add_result(study, GOOD - 5 - k / 100)
    assert [train(study, GOOD) for _ in range(21)] == [3] * 20 + [40]
    assert [train(study, curve) for curve in (POOR, GOOD - 0.1)] == [2, 40]


def test_a_study_that_keeps_getting_worse_still_completes_trials_ever_more_seldom():
    found = lengths(*(GOOD + 3 * k for k in range(150)))
    assert [number for number, n in enumerate(found) if n == 40] == [0, 21, 62, 143]
