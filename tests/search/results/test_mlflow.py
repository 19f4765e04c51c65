import pytest
from sklearn.datasets import load_iris
from sklearn.tree import DecisionTreeClassifier

from dmpsorh_tune import DMPSORHSearchCV


@pytest.fixture
def mlflow(tmp_path, monkeypatch):
    for name in ("MLFLOW_DISABLE_TELEMETRY", "DO_NOT_TRACK", "MLFLOW_ALLOW_FILE_STORE"):
        monkeypatch.setenv(name, "true")
    monkeypatch.chdir(tmp_path)
    import mlflow

    mlflow.set_tracking_uri((tmp_path / "runs").as_uri())
    mlflow.set_experiment("search")
    mlflow.sklearn.autolog(log_models=False, log_datasets=False, silent=True)
    yield mlflow
    mlflow.end_run()
    mlflow.sklearn.autolog(disable=True)
    mlflow.set_tracking_uri(None)


@pytest.mark.parametrize("own_run", [False, True])
def test_automatic_logging_gives_one_run_with_the_winner(mlflow, own_run):
    if own_run:
        mlflow.start_run()
    model, space = DecisionTreeClassifier(random_state=0), {"max_depth": [1, 3]}
    search = DMPSORHSearchCV(model, space, cv=2, initial_params={"max_depth": 1}, ensemble=True)
    search.fit(*load_iris(return_X_y=True))
    (run,) = mlflow.search_runs(output_format="list")
    assert (run.data.params["best_max_depth"], "max_depth" in run.data.params) == ("3", False)
    assert run.data.metrics["best_cv_score"] == search.best_score_


def tree_search():
    return DMPSORHSearchCV(DecisionTreeClassifier(random_state=0), {"max_depth": [1, 3]}, cv=2)


def test_a_run_that_cannot_start_does_not_end_the_search(mlflow):
    mlflow.delete_experiment(mlflow.get_experiment_by_name("search").experiment_id)
    assert tree_search().fit(*load_iris(return_X_y=True)).best_score_ > 0.9


def test_of_nested_searches_the_outer_one_is_logged(mlflow):
    outer = DMPSORHSearchCV(tree_search(), {"estimator__min_samples_leaf": [1, 5]}, cv=2)
    outer.fit(*load_iris(return_X_y=True))
    (run,) = mlflow.search_runs(output_format="list")
    assert "best_estimator__min_samples_leaf" in run.data.params


def test_exclusive_logging_leaves_the_users_own_run_alone(mlflow):
    mlflow.sklearn.autolog(log_models=False, log_datasets=False, silent=True, exclusive=True)
    with mlflow.start_run():
        tree_search().fit(*load_iris(return_X_y=True))
    (run,) = mlflow.search_runs(output_format="list")
    assert run.data.params == {}


def test_logging_that_the_user_has_paused_stays_paused(mlflow):
    with mlflow.utils.autologging_utils.disable_autologging():
        tree_search().fit(*load_iris(return_X_y=True))
        DecisionTreeClassifier().fit(*load_iris(return_X_y=True))
    assert mlflow.search_runs(output_format="list") == []
