"""The model of a fold is freed when its fit ends, without waiting for the garbage collector."""

import gc

import pytest
from lightgbm import LGBMRegressor
from sklearn.datasets import make_friedman1
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from dmpsorh_tune import DMPSORHSearchCV

MODELS = [
    RandomForestRegressor(5, random_state=0),
    HistGradientBoostingRegressor(max_iter=10),
    LGBMRegressor(n_estimators=10, n_jobs=1, verbose=-1),
]


@pytest.fixture
def without_collector():
    gc.disable()
    yield
    gc.enable()


def n_alive(kind):
    return sum(
        type(found) is kind and hasattr(found, "n_features_in_") for found in gc.get_objects()
    )


@pytest.mark.filterwarnings("ignore:X does not have valid feature names")
@pytest.mark.usefixtures("without_collector")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_the_models_of_folds_do_not_pile_up(model):
    X, y = make_friedman1(200, random_state=0)
    before = n_alive(type(model))
    pipeline = make_pipeline(StandardScaler(), model)
    DMPSORHSearchCV(pipeline, n_iter=4, cv=3, refit=False, random_state=0).fit(X, y)
    assert n_alive(type(model)) == before
