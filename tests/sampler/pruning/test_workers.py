"""Where the sampler sends its workers in a study that prunes."""

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState, create_trial

from dmpsorh_tune import DMPSORHSampler

SPACE = {"x": FloatDistribution(0, 1)}


def add(study, x, n_steps):
    loss = abs(x - 0.5)
    study.add_trial(
        create_trial(
            params={"x": x},
            distributions=SPACE,
            intermediate_values={step: loss + 1 / (step + 1) for step in range(n_steps)},
            state=TrialState.COMPLETE if n_steps == 20 else TrialState.PRUNED,
            value=loss if n_steps == 20 else None,
        )
    )


@pytest.mark.parametrize("seed", range(3))
def test_most_keep_clear_of_the_results_and_some_refine_them(seed):
    study, results = optuna.create_study(sampler=DMPSORHSampler(seed=seed)), [0.4, 0.45, 0.55, 0.6]
    for x in (0.0, 0.1, 0.2, 0.3, 0.7, 0.8, 0.9):
        add(study, x, n_steps=2)
    for x in results:
        add(study, x, n_steps=20)
    study.enqueue_trial({"x": 1.0})
    study.ask(SPACE)  # which stays running
    gaps = []
    for _ in range(4):
        trial = study.ask(SPACE)
        gaps.append(np.abs(np.subtract(results, trial.params["x"])).min())
        for step in range(2):
            trial.report(abs(trial.params["x"] - 0.5) + 1 / (step + 1), step)
        study.tell(trial, state=TrialState.PRUNED)
    assert sum(gap >= 0.15 for gap in gaps) == 3
    assert min(gaps) <= 0.05


@pytest.mark.parametrize("seed", range(3))
def test_they_keep_clear_of_a_trial_that_was_stopped_late_too(seed):
    study = optuna.create_study(sampler=DMPSORHSampler(seed=seed))
    for x in (0.0, 0.1, 0.2, 0.3, 0.7, 0.8):
        add(study, x, n_steps=2)
    add(study, 0.9, n_steps=20)
    add(study, 0.5, n_steps=10)
    study.enqueue_trial({"x": 1.0})
    study.ask(SPACE)  # which stays running
    assert abs(study.ask(SPACE).params["x"] - 0.5) >= 0.2
