"""What the sampler makes of trials that failed, were pruned, or came from elsewhere."""

import math
import sys

import numpy as np
import optuna
import pytest
from optuna import pruners
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState, create_trial

from tests.sampler.studies import against_random, bowl, make_study, n_distinct, run, values_of

CUBE = {name: FloatDistribution(0, 1) for name in "abcd"}
GOOD = dict(zip(CUBE, [0.15, 0.8, 0.75, 0.2], strict=True))


def share(trials, state):
    return np.mean([trial.state is state for trial in trials])


@pytest.mark.filterwarnings("ignore:The value nan")
@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e30])
def test_bad_values_do_not_stop_it_converging_in_the_sound_region(strategy, bad):
    def objective(trial):
        loss = bowl(trial)
        return bad if trial.params["x"] > 0.6 else loss

    assert run(objective, strategy, 70).best_value < 1e-3


def test_the_largest_floats_do_not_overflow(strategy):
    def objective(trial):
        loss = bowl(trial)
        trial.report([sys.float_info.max, -sys.float_info.max, loss][trial.number % 3], 0)
        if trial.number % 4:
            raise optuna.TrialPruned
        return loss if trial.number else sys.float_info.max

    assert run(objective, strategy, 30, sampler={"n_startup_trials": 0}).best_value < 1


def test_an_infinitely_good_value_does_not_draw_the_search(strategy):
    def objective(trial):
        loss = bowl(trial)
        return -math.inf if trial.params["x"] > 0.8 else loss

    values = [trial.value for trial in run(objective, strategy, 70).trials]
    assert min(filter(math.isfinite, values)) < 1e-3


@pytest.mark.parametrize("failing", [0.4, 0.85])
def test_late_trials_fail_far_less_often_than_random_ones(strategy, failing):
    side = math.sqrt(1 - failing)

    def objective(trial):
        loss = bowl(trial)
        if trial.params["x"] > side or trial.params["y"] < 1 - side:
            raise ArithmeticError
        return loss

    late = [t for seed in range(3) for t in run(objective, strategy, 80, seed=seed).trials[40:]]
    assert share(late, TrialState.FAIL) < failing / 2


def needle(trial):
    """A narrow well that 30 trials do not find unaided, on a slope that leads away from it."""
    point = np.array([trial.suggest_float(name, 0, 1) for name in CUBE])
    distance = np.linalg.norm(point - np.array(list(GOOD.values())) - 0.04)
    return -math.exp(-((distance / 0.15) ** 2)) - 0.05 * point[0]


@pytest.mark.parametrize("source", ["enqueued", "added", "other sampler"])
def test_a_good_point_from_elsewhere_is_built_upon(strategy, source):
    study, start = make_study(strategy), needle(optuna.trial.FixedTrial(GOOD))
    if source == "enqueued":
        study.enqueue_trial(GOOD)
    elif source == "added":
        study.add_trial(create_trial(params=GOOD, distributions=CUBE, value=start))
    else:
        mine, study.sampler = (
            study.sampler,
            optuna.samplers.GridSampler({name: [value] for name, value in GOOD.items()}),
        )
        study.optimize(needle, 1)
        study.sampler = mine
    study.optimize(needle, 60)
    assert study.best_value < start - 0.1


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_partial_and_out_of_range_enqueued_values_are_kept(strategy):
    study = run(bowl, strategy, 10)
    study.enqueue_trial({"x": 0.25})
    study.enqueue_trial({"x": 7.0, "y": -3.0})
    study.optimize(bowl, 50)
    assert values_of(study, "x")[10:12].tolist() == [0.25, 7.0]
    assert all(0 <= x <= 1 for x in values_of(study, "x")[12:])
    assert study.best_value < 1e-3


@pytest.mark.parametrize("n_finished", [0, 15])
def test_thirty_asks_before_any_tell_differ(strategy, n_finished):
    def objective(trial):
        return (trial.suggest_int("x", 0, 9) - 3) ** 2 + (trial.suggest_int("y", 0, 9) - 7) ** 2

    study = make_study(strategy)
    for _ in range(n_finished):
        trial = study.ask()
        study.tell(trial, objective(trial))
    for _ in range(30):
        objective(study.ask())
    assert n_distinct(study.trials) == n_finished + 30


def test_running_trials_are_kept_at_a_distance():
    study = run(bowl, n_trials=10)
    running = [study.ask() for _ in range(5)]
    points = np.array([[t.suggest_float(name, 0, 1) for name in "xy"] for t in running])
    gaps = np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(5, 1)]
    assert gaps.min() > 0.01


def training(trial):
    point = np.array([trial.suggest_float(name, 0, 1) for name in CUBE])
    loss = float(((point - list(GOOD.values())) ** 2).sum())
    if point[1] < 0.25:
        raise optuna.TrialPruned  # before any report
    for step in range(1, 10):
        trial.report(loss + 1 / step, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


@pytest.mark.slow
@pytest.mark.parametrize(
    "pruner",
    [
        pruners.MedianPruner(),
        pruners.PercentilePruner(5, n_startup_trials=2),
        pruners.SuccessiveHalvingPruner(min_resource=1),
        pruners.HyperbandPruner(max_resource=9),
    ],
    ids=lambda pruner: type(pruner).__name__,
)
def test_it_improves_under_a_pruner(strategy, pruner):
    assert against_random(training, strategy, 60, pruner=pruner, study_name="fixed") < 0.5


@pytest.mark.slow
def test_it_improves_with_four_trials_in_five_pruned(strategy):
    def objective(trial):
        point = np.array([trial.suggest_float(name, 0, 1) for name in CUBE])
        loss = float(((point - list(GOOD.values())) ** 2).sum())
        if trial.number % 10 != 3:
            trial.report(loss + 1, 0)
        if trial.number % 5:
            raise optuna.TrialPruned
        return loss

    assert against_random(objective, strategy, 80) < 0.4


def test_a_region_that_looks_best_but_never_finishes_is_given_up(strategy):
    def objective(trial):
        loss = bowl(trial)
        trial.report(loss, 0)
        if trial.params["x"] < 0.5:
            raise optuna.TrialPruned  # too slow, say
        return loss

    study = run(objective, strategy, 90)
    assert share(study.trials[50:], TrialState.PRUNED) < 0.5
    assert study.best_value < 0.04 + 0.02


def test_failures_by_chance_do_not_spoil_the_good_region(strategy):
    def objective(trial):
        loss = bowl(trial)
        if np.random.default_rng(trial.number).random() < 0.4:
            raise ArithmeticError
        return loss

    assert run(objective, strategy, 80).best_value < 1e-3


def test_a_worker_avoids_what_an_earlier_one_has_chosen_but_not_yet_stored():
    studies = [run(bowl, n_trials=12) for _ in "ab"]
    in_turn = [studies[0].ask() for _ in "ab"]
    early, late = (studies[1].ask() for _ in "ab")
    expected = [bowl(trial) for trial in in_turn]
    assert bowl(late) == pytest.approx(expected[1], abs=5e-3)
    assert np.abs(np.subtract(*(list(t.params.values()) for t in (late, in_turn[0])))).max() > 0.02
    assert not early.params


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_it_improves_under_the_wilcoxon_pruner(strategy):
    def objective(trial):
        loss = bowl(trial)
        for instance in np.random.default_rng(trial.number).permutation(8).tolist():
            trial.report(loss + instance, instance)  # the instances differ far more than settings
            if trial.should_prune():
                raise optuna.TrialPruned
        return loss

    study = run(objective, strategy, 60, pruner=pruners.WilcoxonPruner(p_threshold=0.2))
    assert share(study.trials, TrialState.PRUNED) > 0.5
    assert study.best_value < 1e-3


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_returning_the_mean_so_far_under_the_wilcoxon_pruner_is_as_good_as_raising(strategy):
    def proposals(returns_mean):
        def objective(trial):
            loss, losses = bowl(trial), []
            for instance in np.random.default_rng(trial.number).permutation(8).tolist():
                losses.append(loss + instance)
                trial.report(losses[-1], instance)
                if len(losses) < 8 and trial.should_prune():
                    if not returns_mean:
                        raise optuna.TrialPruned
                    break
            return np.mean(losses)

        study = run(objective, strategy, 14, pruner=pruners.WilcoxonPruner(p_threshold=0.2))
        assert min(len(trial.intermediate_values) for trial in study.trials) < 8
        return values_of(study, "x").tolist()

    assert proposals(True) == proposals(False)


def test_maximising_mirrors_minimising(strategy):
    def mirrored(sign):
        def objective(trial):
            trial.report(sign * (bowl(trial) + 1), 0)
            if trial.should_prune():
                raise optuna.TrialPruned
            return sign * bowl(trial)

        direction = "minimize" if sign > 0 else "maximize"
        return values_of(run(objective, strategy, 25, direction=direction), "x").tolist()

    assert mirrored(1) == mirrored(-1)


@pytest.mark.parametrize("best", [0.1, 0.9])
def test_a_running_trial_with_the_best_curve_draws_the_search(best):
    study = make_study()
    for x in (0.5, 0.3, 0.7, 0.4, 0.6, 0.2, 0.8, best):
        study.enqueue_trial({"x": x})
        trial = study.ask()
        trial.suggest_float("x", 0, 1)
        for step in range(10 if x == best else 4):
            trial.report((0.2 if x == best else 1 + abs(x - 0.5) / 10) + 1 / (1 + step), step)
        if x != best:
            study.tell(trial, state=optuna.trial.TrialState.PRUNED)
    assert abs(study.ask().suggest_float("x", 0, 1) - best) < 0.11


@pytest.mark.parametrize("has_tie", [False, True])
def test_after_a_tie_it_makes_a_random_move_that_is_not_clipped_to_a_bound(has_tie):
    study, rng = make_study(), np.random.default_rng(0)
    points = sorted(rng.uniform(0, 0.3, (20, 4)).tolist(), key=sum, reverse=True)
    losses = list(map(sum, points))
    losses[-1] = losses[-2] if has_tie else losses[-1]
    for point, loss in zip(points, losses, strict=True):
        params = dict(zip(CUBE, point, strict=True))
        study.add_trial(create_trial(params=params, distributions=CUBE, value=loss))
    is_at_a_bound = 0 in study.ask(CUBE).params.values()
    assert is_at_a_bound is not has_tie
