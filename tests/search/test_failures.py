"""The libraries' real errors on raw columns are explained by the column and the mend."""

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
import skrub
from catboost import CatBoostRegressor
from lightgbm import LGBMRegressor
from scipy import sparse
from sklearn.linear_model import Ridge
from xgboost import XGBRegressor

from dmpsorh_tune.search.failures import explain_failure

Y = np.arange(40.0)
COLUMNS = {
    "text": ["Oslo", "Rome"] * 20,
    "dates": pd.date_range("2020-01-01", periods=40),
    "missing values": [1.0] * 39 + [None],
}
CONTAINERS = {
    "pandas": pd.DataFrame,
    "polars": polars.from_pandas,
    "arrow": pyarrow.table,
    "objects": lambda table: table.to_numpy(object),
}
MODELS = {
    "ridge": Ridge(),
    "lightgbm": LGBMRegressor(n_estimators=1, n_jobs=1, verbose=-1),
    "xgboost": XGBRegressor(n_estimators=1, n_jobs=1),
    "catboost": CatBoostRegressor(iterations=1, verbose=0, allow_writing_files=False),
}


def cause_of(model, X, y=Y):
    with pytest.raises(Exception, match=r".") as caught:
        model.fit(X, y)
    return caught.exconly().strip().splitlines()[-1]


@pytest.mark.parametrize(
    ("model", "container", "held"),
    [
        *(("ridge", c, held) for c in CONTAINERS for held in ("text", "missing values")),
        *(
            (model, container, held)
            for model in MODELS
            for container in ("pandas", "objects")
            for held in ("text", "dates")
        ),
        *(("xgboost", container, "text") for container in ("polars", "arrow")),
        ("xgboost", "arrow", "dates"),
    ],
)
def test_the_column_and_the_mend_are_named(model, container, held):
    X = CONTAINERS[container](pd.DataFrame({"x": Y, "odd": COLUMNS[held]}))
    message = explain_failure(cause_of(MODELS[model], X), X)
    name = 1 if container == "objects" else "'odd'"
    assert message.startswith(f"Column {name} of X has {held},")
    assert "skrub.tabular_pipeline(model)" in message
    assert len(message) < 1000


@pytest.mark.parametrize("container", ["pandas", "polars"])
def test_the_mend_works(container):
    X = CONTAINERS[container](pd.DataFrame({"x": Y, **COLUMNS}))
    assert skrub.tabular_pipeline(Ridge()).fit(X, Y).score(X, Y) > 0.9


def test_columns_that_the_model_does_take_are_not_blamed():
    X = pd.DataFrame({"gap": COLUMNS["missing values"], "shop": pd.Categorical(["a", "b"] * 20)})
    X["city"] = COLUMNS["text"]
    assert explain_failure(cause_of(MODELS["lightgbm"], X), X).startswith("Column 'city'")
    assert explain_failure(cause_of(Ridge(), X[["city"]]), X).startswith("Column 'city'")


@pytest.mark.parametrize("y", [["yes", "no"] * 20, [np.nan] * 40], ids=["text", "missing"])
def test_a_fault_of_the_target_is_not_blamed_on_a_column(y):
    cause = cause_of(Ridge(), Y[:, None], y)
    assert explain_failure(cause, pd.DataFrame(COLUMNS)) == cause


@pytest.mark.parametrize("X", [sparse.eye(3), {"a": 1}, [[1], [2, 3]], np.zeros((2, 2, 2))])
def test_any_other_error_is_given_as_it_is(X):
    assert explain_failure("Input X contains NaN.", X) == "Input X contains NaN."


def test_the_message_is_short_whatever_the_error_and_the_name():
    X, cause = pd.DataFrame({"n" * 5000: [np.nan]}), "Input X contains NaN." * 500
    assert all(len(explain_failure(cause, table)) < 1000 for table in (X, Y))
