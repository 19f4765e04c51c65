import optuna
import pytest

from tests.sampler.studies import run

pytestmark = pytest.mark.skipif(
    not hasattr(optuna.Trial, "set_constraint"), reason="set_constraint is new in Optuna 5"
)


@pytest.mark.parametrize("target", [(0.88, 0.88), (0.2, 0.2)], ids=["inside", "on the boundary"])
def test_it_converges_on_the_best_feasible_point_from_an_infeasible_start(strategy, target):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        if x < 0.15:
            raise ArithmeticError  # before any constraint is set
        trial.set_constraint("x", 0.8 - x)
        trial.set_constraint("y", 0.8 - y)
        return abs(x - target[0]) + abs(y - target[1])

    study = run(objective, strategy, 0)
    for start in [0.1, 0.3, 0.5, 0.7]:
        study.enqueue_trial({"x": start, "y": start})
        study.enqueue_trial({"x": start, "y": 1 - start})
    study.optimize(objective, 100, catch=(ArithmeticError,))
    expected = {name: max(value, 0.8) for name, value in zip("xy", target, strict=True)}
    assert study.best_params == pytest.approx(expected, abs=0.02)


def test_a_constraint_that_is_only_yes_or_no_steers_it(strategy):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        trial.set_constraint("fits", float(x < 0.6))
        return x + abs(y - 0.5)

    assert 0.6 <= run(objective, strategy, 80).best_value < 0.65


def test_pruned_trials_that_set_no_constraint_do_not_mislead_it(strategy):
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        trial.report(x + y, 0)
        if trial.number % 3 == 1:
            raise optuna.TrialPruned
        trial.set_constraint("x", 0.6 - x)
        return x + y

    assert 0.6 <= run(objective, strategy, 100).best_value < 0.63
