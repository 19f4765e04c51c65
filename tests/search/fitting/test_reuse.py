"""A pipeline's leading steps are fitted once, and the scores are those of plain fits."""

import gc
import pickle
import weakref

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.datasets import make_friedman1
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import Ridge
from sklearn.metrics import get_scorer, make_scorer, r2_score
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer, MinMaxScaler, StandardScaler, TargetEncoder
from sklearn.random_projection import GaussianRandomProjection

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.candidates import Fold
from dmpsorh_tune.search.fitting import Task, Workload, reuse, run_task
from tests.search.engine.simulation import NOW, simulate

X, Y = make_friedman1(150, 5, noise=1, random_state=0)
WORDS = [" ".join(f"w{i}x{int(4 * value)}" for i, value in enumerate(row)) for row in X]
FOLDS = [Fold(*rows) for rows in KFold(3).split(X)]
ALPHA = {"ridge__alpha": (0.01, 10.0, "log")}
CALLS = []


class Counted(TransformerMixin, BaseEstimator):
    """Notes its calls. Fitting takes 3 simulated seconds, and transforming 1."""

    def __init__(self, power=1):
        self.power = power

    def fit(self, X, y=None):
        CALLS.append("fit")
        NOW[0] += 3
        self.mean_ = X.mean(axis=0)
        return self

    def transform(self, X):
        CALLS.append("transform")
        NOW[0] += 1
        return (X - self.mean_) ** self.power


@pytest.fixture(autouse=True)
def _no_calls_yet():
    CALLS.clear()


def search(model, space=ALPHA, **options):
    options = {"n_iter": 6, "cv": 3, "random_state": 0, "error_score": "raise", **options}
    return DMPSORHSearchCV(model, space, **options)


def assert_plain_scores(found, X, y=Y, **params):
    results = found.cv_results_
    for setting, score in zip(results["params"], results["mean_test_score"], strict=True):
        plain = clone(found.estimator).set_params(**clone(setting, safe=False))
        scores = cross_val_score(plain, X, y, cv=3, scoring=found.scoring, params=params)
        assert score == pytest.approx(scores.mean(), rel=1e-12)


def workload(model):
    return Workload(model, X, Y, get_scorer("r2"), folds=FOLDS)


@pytest.mark.parametrize(
    ("wrap", "prefix"),
    [
        (lambda model: model, ""),
        (lambda model: Pipeline([("inner", model)]), "inner__"),
        (
            lambda model: TransformedTargetRegressor(model, transformer=MinMaxScaler()),
            "regressor__",
        ),
    ],
    ids=["bare", "nested", "target"],
)
def test_a_step_runs_once_for_each_fold_and_each_setting_up_to_it(wrap, prefix):
    model = wrap(make_pipeline(Counted(), PCA(), Ridge()))
    space = {"counted__power": [1, 3], "pca__n_components": (1, 5), **ALPHA}
    found = search(model, {prefix + n: v for n, v in space.items()}, n_iter=10).fit(X, Y)
    assert (CALLS.count("fit"), CALLS.count("transform")) == (2 * 3 + 1, 2 * 3 * 2 + 1)
    assert_plain_scores(found, X)


def halve_in_place(X):
    X /= 2
    return X


class Careless(Ridge):
    def predict(self, X):
        return super().predict(halve_in_place(X))


PIPELINES = {
    "edits": (
        [StandardScaler(copy=False), FunctionTransformer(halve_in_place), PCA(copy=False)],
        {"pca__n_components": [2, 4]},
        X,
    ),
    "target encoder": ([TargetEncoder(cv=3, random_state=0)], {}, (4 * X).astype(int)),
    "text": (
        [TfidfVectorizer(tokenizer=lambda text: text.split(), token_pattern=None)],
        {"tfidfvectorizer__max_df": [1.0, 0.27]},
        WORDS,
    ),
    "two text steps": (
        [TfidfVectorizer(), TruncatedSVD(random_state=0)],
        {"truncatedsvd__n_components": (2, 9)},
        WORDS,
    ),
    "frames": ([StandardScaler().set_output(transform="pandas")], {}, pd.DataFrame(X)),
    "choice of steps": ([PCA(2)], {"pca": ["passthrough", PCA(2), PCA(3)]}, X),
    "choice of lambdas": (
        [FunctionTransformer()],
        {"functiontransformer__func": [lambda X: X**2, lambda X: X**3]},
        X,
    ),
    "no pickle": (
        [FunctionTransformer(iter), FunctionTransformer(lambda rows: np.array(list(rows)))],
        {},
        X,
    ),
}


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("kind", PIPELINES)
def test_the_scores_are_those_of_plain_fits(kind):
    steps, space, rows = PIPELINES[kind]
    found = search(make_pipeline(*steps, Ridge(copy_X=False)), space | ALPHA, refit=False)
    assert_plain_scores(found.fit(rows, Y), rows)


def test_a_model_may_edit_the_rows_that_it_predicts():
    model = Pipeline([("scale", StandardScaler()), ("ridge", Careless())])
    assert_plain_scores(search(model).fit(X, Y), X)


@pytest.mark.parametrize("routing", [False, True])
def test_weights_reach_every_step(routing):
    weights = 1.0 + 5 * (X[:, 0] > 0.7)
    with sklearn.config_context(enable_metadata_routing=routing):
        steps, scoring = [StandardScaler(), Ridge()], make_scorer(r2_score)
        params = {"standardscaler__sample_weight": weights, "ridge__sample_weight": weights}
        if routing:
            steps = [step.set_fit_request(sample_weight=True) for step in steps]
            scoring, params = (
                scoring.set_score_request(sample_weight=True),
                {"sample_weight": weights},
            )
        found = search(make_pipeline(*steps), scoring=scoring).fit(X, Y, **params)
        assert_plain_scores(found, X, **params)


def test_a_subclass_is_fitted_plainly():
    class Shifted(Pipeline):
        def predict(self, X):
            return super().predict(X + 0.1)

    found = search(Shifted([("counted", Counted()), ("ridge", Ridge())]), scoring="r2").fit(X, Y)
    assert CALLS.count("fit") == 6 * 3 + 1
    assert_plain_scores(found, X)


def test_the_users_own_memory_is_still_filled(tmp_path):
    model = make_pipeline(Counted(), Ridge(), memory=str(tmp_path))
    assert search(model).fit(X, Y).best_estimator_.memory == str(tmp_path)
    CALLS.clear()
    search(model).fit(X, Y)
    assert "fit" not in CALLS


def test_the_times_are_real_and_say_what_was_saved(monkeypatch):
    simulate(monkeypatch)
    own = workload(make_pipeline(Counted(), Ridge()))
    first, second = (run_task(own, Task(0, {}, 0, is_final=True)) for _ in range(2))
    assert (first.fit_time, first.saved_time, first.score_time) == (4, 0, 1)
    assert (second.fit_time, second.saved_time, second.score_time) == (0, 4, 0)
    assert first.predict_time == second.predict_time == 1 / 50
    assert second.model.score(X[:50], Y[:50]) == second.test
    assert b"dmpsorh_tune" not in pickle.dumps(second.model)
    assert run_task(own, Task(0, {}, 0, n_rows=40)).saved_time == 0


def test_later_steps_are_fitted_again_after_a_random_step_was():
    own = workload(make_pipeline(GaussianRandomProjection(4), Counted(), Ridge()))
    run_task(own, Task(0, {}, 0))
    next(iter(own.step_cache._results.values())).clear()
    run_task(own, Task(0, {}, 0))
    assert CALLS.count("fit") == 2


def test_memory_stays_level_and_within_its_bound(monkeypatch):
    def kept_bytes(n_settings):
        own = workload(make_pipeline(Counted(), Ridge()))
        for power in range(n_settings):
            for fold in range(3):
                assert not run_task(own, Task(0, {"counted__power": power}, fold)).raised
        return own.step_cache.n_bytes

    assert kept_bytes(6) == kept_bytes(12) > 6 * 3 * X.nbytes
    monkeypatch.setattr(reuse, "_MAX_BYTES", 2.5 * X.nbytes)
    assert 2 * X.nbytes < kept_bytes(6) <= 2.5 * X.nbytes


def test_nothing_outlives_a_fit(monkeypatch):
    caches, result = weakref.WeakSet(), reuse.StepCache.result
    monkeypatch.setattr(reuse.StepCache, "result", lambda *a: caches.add(a[0]) or result(*a))
    found = search(make_pipeline(Counted(), Ridge()), ensemble=True).fit(X, Y)
    assert b"dmpsorh_tune" not in pickle.dumps(found.best_estimator_)
    gc.collect()
    assert not caches
    assert_plain_scores(found.fit(X**2, Y), X**2)


@pytest.mark.parametrize("backend", ["loky", "threading", "dask"])
def test_each_worker_fits_a_step_once(backend, tmp_path, request):
    def note(X, y):
        with open(tmp_path / "fits", "a") as file:
            file.write(".")
        return X.std(axis=0)

    if backend == "dask":
        client = pytest.importorskip("distributed").Client(
            processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None
        )
        request.addfinalizer(client.close)
    model = make_pipeline(SelectKBest(note, k=3), Ridge())
    with joblib.parallel_config(backend=backend):
        found = search(model, n_iter=8, n_jobs=2).fit(X, Y)
    assert len((tmp_path / "fits").read_text()) <= 2 * 3 + 1
    assert_plain_scores(found, X)


def test_a_raw_table_goes_through_skrub_once_and_the_rounds_are_found():
    skrub = pytest.importorskip("skrub")
    table = pd.DataFrame(X).add_prefix("x").assign(size=np.where(X[:, 3] > 0.5, "large", "small"))
    booster = HistGradientBoostingRegressor(learning_rate=0.5, max_iter=20)
    folds = [Fold(*rows) for rows in KFold(2).split(X)]
    own = Workload(skrub.tabular_pipeline(booster), table, Y, get_scorer("r2"), folds=folds)
    first, second = (run_task(own, Task(0, {}, 0, finds_steps=True)) for _ in range(2))
    assert first.saved_time == 0 < second.saved_time
    plain = clone(own.estimator).set_params(**{second.steps.name: second.steps.n_kept})
    assert plain.fit(table[75:], Y[75:]).score(table[:75], Y[:75]) == first.test == second.test
