"""A list without ``scoring`` is ranked on one measure, whatever its models and their order."""

import numpy as np
import pytest
import sklearn
from catboost import CatBoostRegressor
from sklearn.linear_model import LogisticRegression, PoissonRegressor, Ridge
from sklearn.metrics import log_loss, r2_score
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

from dmpsorh_tune import DMPSORHSearchCV
from dmpsorh_tune.search.metrics import effective_scoring

RNG = np.random.default_rng(0)
X = RNG.normal(size=(200, 2))
Y = RNG.poisson(np.exp(X[:, 0]))
WEIGHTS = 1.0 + 9 * (X[:, 0] > 0)
CATBOOST = CatBoostRegressor(iterations=3, verbose=0, thread_count=1, allow_writing_files=False)


class ByLogLoss(LogisticRegression):
    def score(self, X, y):
        return -log_loss(y, self.predict_proba(X))


def search(models, **options):
    return DMPSORHSearchCV(models, n_iter=len(models), cv=2, error_score="raise", **options)


def scores(found):
    return found.cv_results_["mean_test_score"].tolist()


@pytest.mark.parametrize(
    ("models", "y", "name"),
    [
        ([PoissonRegressor(), Ridge()], Y, "r2"),
        ([ByLogLoss(), DecisionTreeClassifier(random_state=0)], Y > 0, "accuracy"),
    ],
)
def test_all_models_get_the_usual_measure(models, y, name):
    found, named = search(models).fit(X, y), search(models, scoring=name).fit(X, y)
    assert effective_scoring(found) == name
    assert scores(found) == scores(named)
    assert found.score(X, y) == named.score(X, y)


def test_weights_count_alike_in_any_order():
    forward, backward, named = (
        scores(search(models, scoring=scoring).fit(X, Y, sample_weight=WEIGHTS))
        for models, scoring in [
            ([Ridge(), CATBOOST], None),
            ([CATBOOST, Ridge()], None),
            ([Ridge(), CATBOOST], "r2"),
        ]
    )
    assert forward == backward[::-1] == named


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("asked", [True, False, "w"])
def test_with_routing_scores_are_weighted_if_any_model_asks(asked, order):
    name = asked if isinstance(asked, str) else "sample_weight"
    with sklearn.config_context(enable_metadata_routing=True):
        silent, asking = (Ridge(alpha).set_fit_request(sample_weight=name) for alpha in (1, 50))
        models = [silent, make_pipeline(asking.set_score_request(sample_weight=asked))][::order]
        found = search(models).fit(X, Y, **{name: WEIGHTS})
        score = found.score(X, Y, **{name: WEIGHTS} if asked else {})
    weights = WEIGHTS if asked else np.ones(len(Y))
    assert score == r2_score(Y, found.predict(X), sample_weight=weights)
    first = Ridge(1).fit(X[100:], Y[100:], WEIGHTS[100:]).score(X[:100], Y[:100], weights[:100])
    assert found.cv_results_["split0_test_score"][::order][0] == pytest.approx(first)


def test_stored_scores_of_another_measure_are_not_ranked_with_the_lists(tmp_path):
    DMPSORHSearchCV(PoissonRegressor(), n_iter=1, cv=2, checkpoint=tmp_path / "run").fit(X, Y)
    with pytest.raises(ValueError, match="for a list is accuracy or R²"):
        search([PoissonRegressor(), Ridge()], checkpoint=tmp_path / "run").fit(X, Y)


def test_stored_scores_that_were_r2_already_are_kept(tmp_path):
    stored = DMPSORHSearchCV(Ridge(), n_iter=1, cv=2, checkpoint=tmp_path / "run").fit(X, Y)
    for _ in range(2):
        found = search([Ridge(), PoissonRegressor()], checkpoint=tmp_path / "run").fit(X, Y)
        assert found.cv_results_["mean_fit_time"][0] == stored.cv_results_["mean_fit_time"][0]
