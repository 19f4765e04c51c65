import numpy as np
import optuna
import pytest
from optuna.importance import get_param_importances
from optuna.trial import TrialState

from dmpsorh_tune import DMPSORHImportanceEvaluator, DMPSORHPruner, DMPSORHSampler


def training(trial):
    """The rate matters most, the size a little, and the others not at all."""
    rate, size = (trial.suggest_float(name, 0, 1) for name in ("rate", "size"))
    trial.suggest_float("idle", 0, 1)
    trial.suggest_categorical("label", ["a", "b", "c"])
    floor = 4 * (rate - 0.3) ** 2 + (size - 0.8) ** 2
    for epoch in range(1, 16):
        trial.report(loss := floor + 0.3 / epoch, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


def evaluate(study, **options):
    return get_param_importances(study, evaluator=DMPSORHImportanceEvaluator(), **options)


@pytest.mark.parametrize("seed", range(3))
def test_it_finds_what_matters_in_a_study_that_prunes(seed):
    study = optuna.create_study(sampler=DMPSORHSampler(seed=seed), pruner=DMPSORHPruner())
    study.optimize(training, 25)
    shares = evaluate(study)
    assert set(list(shares)[:2]) == {"rate", "size"}
    assert shares["idle"] + shares["label"] < 0.1


@pytest.mark.parametrize("sign", [1, -1])
def test_pruned_trials_count_but_not_for_a_target(sign):
    def objective(trial):
        loss = trial.suggest_float("x", 0, 1) + 0.05 * trial.suggest_float("y", 0, 1)
        trial.report(sign * loss, 0)
        if trial.number > 1:
            raise optuna.TrialPruned
        return sign * loss

    def target(trial):
        assert trial.state is TrialState.COMPLETE
        return trial.params["y"]

    direction = "minimize" if sign > 0 else "maximize"
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0), direction=direction)
    study.optimize(objective, 20)
    study.ask().suggest_float("x", 0, 1)
    assert evaluate(study)["x"] > 0.95
    assert evaluate(study, target=target) != evaluate(study)


def test_an_unknown_parameter_is_refused():
    study = optuna.create_study()
    study.optimize(training, 2)
    with pytest.raises(ValueError, match=r"\['speed'\]"):
        evaluate(study, params=["rate", "speed"])


def test_optunas_plot_takes_it():
    plots = pytest.importorskip("optuna.visualization.matplotlib")
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0), pruner=DMPSORHPruner())
    study.optimize(training, 20)
    with pytest.warns(optuna.exceptions.ExperimentalWarning):
        axes = plots.plot_param_importances(study, evaluator=DMPSORHImportanceEvaluator())
    widths = [bar.get_width() for bar in axes.patches]
    assert axes.get_yticklabels()[np.argmax(widths)].get_text() == "rate"
