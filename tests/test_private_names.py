"""The private names of the hosts that the package relies on. These fail when one moves."""

import joblib
import numpy as np
import optuna
import pytest
from sklearn.metrics import get_scorer
from sklearn.model_selection import FixedThresholdClassifier, RandomizedSearchCV
from sklearn.svm import SVC

from dmpsorh_tune.sampler import optuna_private
from dmpsorh_tune.search import sklearn_private
from dmpsorh_tune.search.workers import joblib_private


def test_the_base_search_scores_routes_and_selects():
    search = RandomizedSearchCV(SVC(), {}, scoring=["accuracy", "f1"], refit="f1")
    assert list(sklearn_private.scorers_by_name(sklearn_private.scorer(search))) == [
        "accuracy",
        "f1",
    ]
    assert sklearn_private.route_params(search, {"groups": [1]}).splitter.split == {"groups": [1]}
    assert sklearn_private.select_best_index(lambda results: 1, "f1", {"params": [{}, {}]}) == 1
    with pytest.raises(ValueError, match="refit"):
        sklearn_private.check_refit_names_a_metric(search, ["accuracy", "recall"])
    with pytest.raises(ValueError, match="the cause"):
        sklearn_private.report_fit_failures(["the cause"], 0.0)


def test_scorers_tell_what_they_judge_and_thresholds_give_labels():
    scorers = [get_scorer("f1"), get_scorer("roc_auc"), print]
    assert list(map(sklearn_private.judges_labels, scorers)) == [True, False, None]
    X, model = [[0.0], [1.0]], SVC().fit([[0.0], [1.0]], ["a", "b"])
    values = sklearn_private.response_values(FixedThresholdClassifier(model), model, X)
    assert list(sklearn_private.labels_at(values, 0.0, model.classes_, None)) == ["a", "b"]


def test_estimators_declare_their_constraints():
    answers = [
        sklearn_private.accepts(SVC(), *pair) for pair in [("C", 0.5), ("degree", 0.5), ("?", 1)]
    ]
    assert answers == [True, False, None]


def test_rows_are_counted_taken_and_cut_from_a_kernel():
    kernel = np.arange(9).reshape(3, 3)
    assert sklearn_private.n_samples(kernel) == 3
    assert sklearn_private.take_rows(list("abc"), [2]) == ["c"]
    cut = sklearn_private.safe_split(SVC(kernel="precomputed"), kernel, None, [2], [0, 1])[0]
    assert cut.tolist() == [[6, 7]]


def test_joblib_tells_its_back_end_and_its_settings(tmp_path):
    with joblib.parallel_config("loky", n_jobs=3, inner_max_num_threads=5, temp_folder=tmp_path):
        backend, n_workers = joblib_private.active_backend(None)
        assert (joblib_private.is_loky(backend), n_workers) == (True, 3)
        assert joblib_private.worker_settings(backend, 3)["env"]["OMP_NUM_THREADS"] == "5"
        assert joblib_private.temp_folder() == tmp_path
    assert joblib_private.most_dispatched("2*n_jobs", 3) == 6


def test_optuna_keeps_state_and_enqueued_values_where_they_are_read():
    study = optuna.create_study()
    study.enqueue_trial({"x": 1})
    study.ask()
    optuna_private.write_particle(study, study.trials[0], 3)
    (trial,) = optuna_private.all_trials(study)
    assert (optuna_private.read_particle(trial), optuna_private.enqueued_params(trial)) == (
        3,
        {"x": 1},
    )


def test_every_bracket_is_read_under_hyperband():
    class Spy(optuna.samplers.RandomSampler):
        def infer_relative_search_space(self, study, trial):
            seen.append(len(optuna_private.all_trials(study)))
            return {}

    def objective(trial):
        trial.report(trial.suggest_float("x", 0, 1), 1)
        return float(trial.should_prune())

    seen, pruner = [], optuna.pruners.HyperbandPruner(max_resource=27)
    optuna.create_study(sampler=Spy(0), pruner=pruner, study_name="s").optimize(objective, 20)
    assert seen[-1] == 20
