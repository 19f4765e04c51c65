import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.model_selection import KFold

from dmpsorh_tune import DMPSORHSearchCV


def table(n_rows=3000, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, 4))
    return X, X[:, 0] + rng.normal(size=n_rows)


def fit(X, y, **options):
    model = DummyClassifier() if y.dtype == bool else DummyRegressor()
    DMPSORHSearchCV(model, {"constant": [0]}, **options).fit(X, y)


def sorted_by_target():
    X, y = table()
    return sparse.csr_array(X[y.argsort()]), np.sort(y)


def noisier_at_the_end():
    X, y = table()
    return X, y * np.repeat([1, 8], [2400, 600])


def two_sources():
    X, y = table()
    return pd.DataFrame(X).add_prefix("x").assign(name="a", source=np.arange(3000) > 2000), y > 0


@pytest.mark.parametrize("limit", [{}, {"time_budget": 600}], ids=["counted", "timed"])
@pytest.mark.parametrize("make", [sorted_by_target, noisier_at_the_end, two_sources])
def test_it_warns_and_shows_each_way_to_split(make, limit):
    with pytest.warns(UserWarning, match="ordered.*shuffle=True.*TimeSeriesSplit.*GroupKFold"):
        fit(*make(), **limit)


@pytest.mark.parametrize("cv", [5, KFold()])
def test_it_respects_a_cv_that_was_chosen(cv):
    with warnings.catch_warnings(action="error"):
        fit(*sorted_by_target(), cv=cv)


@pytest.mark.parametrize("n_rows", [20, 100, 5000])
def test_it_is_silent_on_shuffled_rows_with_a_row_number_and_on_sorted_classes(n_rows):
    with warnings.catch_warnings(action="error"):
        for seed in range(5):
            X, y = table(n_rows, seed)
            fit(np.column_stack([X, np.arange(n_rows), X[:, 0] > 3]), y)
            is_high = y > np.median(y)
            fit(X[is_high.argsort(kind="stable")], np.sort(is_high))
