"""Ordinary slips get a message that says what to do."""

import numpy as np
import pytest
from sklearn.datasets import make_friedman1
from sklearn.ensemble import GradientBoostingRegressor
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
