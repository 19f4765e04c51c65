"""Ordinary slips get a message that says what to do."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from catboost import CatBoostClassifier
from sklearn.base import clone
from sklearn.datasets import make_friedman1
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVR

from dmpsorh_tune import DMPSORHSearchCV

X, Y = make_friedman1(80, random_state=0)


def test_a_quantile_model_is_not_silently_tuned_on_r2():
    model = make_pipeline(GradientBoostingRegressor(loss="quantile", n_estimators=2))
    search = DMPSORHSearchCV(model, n_iter=1, cv=2)
    with pytest.warns(UserWarning, match="pinball"):
        search.fit(X, Y)
    search.set_params(scoring="neg_mean_absolute_error").fit(X, Y)


def test_a_validation_set_of_ones_own_goes_into_cv():
    with pytest.raises(ValueError, match=r"cv=\[\("):
        DMPSORHSearchCV(SVR(), cv=0.2).fit(X, Y)
    with pytest.raises((TypeError, ValueError), match=r"cv=\[\("):
        DMPSORHSearchCV(SVR()).fit(X, Y, X_val=X, y_val=Y)
    folds = [(np.arange(60), np.arange(60, 80))]
    assert DMPSORHSearchCV(SVR(), cv=folds, n_iter=2).fit(X, Y).n_splits_ == 1


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline, lambda model: [model]])
@pytest.mark.parametrize(("name", "value"), [("cat_features", ["city"]), ("class_weights", [1, 5])])
def test_catboost_with_a_list_is_told_to_use_a_tuple_which_works(name, value, wrap):
    table = pd.DataFrame({"x": X[:, 0], "city": (X[:, 1] > 0.5).astype(int)})
    quiet = {"iterations": 2, "verbose": 0, "thread_count": 1, "allow_writing_files": False}

    def fit(value):
        model = wrap(CatBoostClassifier(**quiet, **{name: value}))
        return DMPSORHSearchCV(model, n_iter=2, cv=2, error_score="raise").fit(table, 1 * (Y > 14))

    try:
        clone(CatBoostClassifier(**{name: value}))
        outcome = nullcontext()  # as with the oldest versions that are supported
    except RuntimeError:
        outcome = pytest.raises(ValueError, match=f"parameter {name}.*as a tuple")
    with outcome:
        fit(value)
    assert len(fit(tuple(value)).predict(table)) == len(table)


@pytest.mark.parametrize("estimator", [Ridge(), [SVR(), Ridge()]], ids=["alone", "listed"])
def test_after_ctrl_c_the_error_gives_a_line_that_makes_the_model(estimator):
    calls = []

    def scorer(model, X, y):
        calls.append(None)
        if len(calls) == 12:
            raise KeyboardInterrupt
        return model.score(X, y)

    search = DMPSORHSearchCV(estimator, scoring=scorer, cv=2, random_state=0)
    with pytest.raises(KeyboardInterrupt):
        search.fit(X, Y)
    assert not hasattr(search, "best_estimator_")
    for call in (lambda: search.score(X, Y), lambda: search.predict(X)):
        with pytest.raises(NotFittedError, match="no model yet") as caught:
            call()
    line = str(caught.value).partition("setting with ")[2].removesuffix(".")
    model = eval(line, {"clone": clone, "search": search, "X": X, "y": Y})
    best = {name.removeprefix("model__"): value for name, value in search.best_params_.items()}
    assert all(model.get_params()[name] == best[name] for name in best.keys() - {"model"})
    assert model.predict(X).shape == Y.shape
