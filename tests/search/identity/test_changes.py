"""A change that matters is refused or warned of, and one that does not passes without a word."""

import logging
import sys
import types
import warnings

import lightgbm
import numpy as np
import pandas as pd
import pyarrow
import pytest
import sklearn
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from dmpsorh_tune import DMPSORHSearchCV
from tests.released import Features

X = np.random.default_rng(0).normal(size=(60, 3))
Y = X @ [3.0, -2.0, 1.0]
ALPHAS = [0.1, 1.0, 10.0]


@pytest.fixture
def fit(tmp_path):
    """Return a function that searches with one checkpoint, and allows no warning."""

    def run(model, data=X, *, space=None, params=None, **options):
        name = next(key for key in model.get_params() if key.endswith("alpha"))
        options = {"cv": 2, "random_state": 0, "checkpoint": tmp_path / "run", **options}
        search = DMPSORHSearchCV(model, space or {name: ALPHAS}, **options)
        with warnings.catch_warnings(action="error"):
            return search.fit(data, Y, **params or {}).cv_results_["mean_fit_time"].tolist()

    return run


SOURCE = '''
import logging
from sklearn.linear_model import Ridge

FACTOR, N_THREADS, CALLS = 1.0, 2, []
logger = logging.getLogger("mine")

def helper(y):
    return FACTOR * y

class Model(Ridge):
    def fit(self, X, y):
        """Fit it."""
        CALLS.append(N_THREADS)
        if self.alpha == 99:
            y = -y
        return super().fit(X, helper(y))  # as usual
'''


@pytest.fixture
def edited(monkeypatch):
    """Return a function that gives the model of `SOURCE` after an edit."""

    def build(old="", new=""):
        module = types.ModuleType("mine")
        monkeypatch.setitem(sys.modules, "mine", module)
        assert old in SOURCE
        exec(SOURCE.replace(old, new), vars(module))
        return module.Model()

    return build


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("helper(y))", "helper(y + 1))", "the code of the estimator changed"),
        ("FACTOR * y", "FACTOR - y", "the code of the estimator's helper changed"),
        ("= 1.0,", "= 0.5,", "FACTOR changed"),
    ],
)
def test_an_edit_that_changes_the_scores_is_refused_by_name(fit, edited, tmp_path, old, new, named):
    fit(edited())
    content = (tmp_path / "run").read_bytes()
    with pytest.raises(ValueError, match=f'{named}.*resume="force"'):
        fit(edited(old, new))
    assert (tmp_path / "run").read_bytes() == content


def test_an_edit_that_the_stored_fits_do_not_show_is_warned_of(fit, edited):
    fit(edited())
    with pytest.raises(UserWarning, match="may be out of date: the code of the estimator changed"):
        fit(edited("== 99", "== 98"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("Fit it.", "Fit it well."),
        ("as usual", "as ever\n\n"),
        ("1.0, 2,", "1.0, 8,"),
        (
            "        if self",
            "        print(f'{self.alpha}')\n        logger.info('x')\n        if self",
        ),
    ],
)
def test_comments_threads_logging_and_records_do_not_matter(fit, edited, old, new):
    assert fit(edited()) == fit(edited(old, new))


def test_a_parameter_of_the_users_own_class_is_judged_by_its_effect(fit):
    def model(**params):
        return make_pipeline(Features(**params), Ridge())

    assert fit(model(), abs(X)) == fit(model(cache_dir="elsewhere"), abs(X))
    with pytest.raises(ValueError, match="different estimator parameter features__use_log"):
        fit(model(use_log=True), abs(X))


class Reader(Ridge):
    def fit(self, X, y):
        return super().fit(X, y * logging.getLogger("outside").level)


def test_a_change_that_no_digest_can_see_is_found_by_fitting_again(fit):
    logging.getLogger("outside").setLevel(1)
    fit(Reader())
    logging.getLogger("outside").setLevel(2)
    with pytest.raises(ValueError, match="something that the fits use changed"):
        fit(Reader())


def selecting(columns, last=None):
    return make_pipeline(
        FunctionTransformer(lambda X: X[:, columns]), Ridge() if last is None else last
    )


def frozen(data):
    return make_pipeline(FrozenEstimator(StandardScaler().fit(data)), Ridge())


def test_captured_values_and_frozen_steps_matter(fit, tmp_path):
    for before, after, named in [
        (selecting([0, 1]), selecting([1, 2]), "columns changed"),
        (frozen(X), frozen(9 * X), "fitted state of the estimator parameter frozenestimator"),
    ]:
        assert fit(before) == fit(before)
        with pytest.raises(ValueError, match=named):
            fit(after)
        (tmp_path / "run").unlink()


def test_an_unseeded_estimator_resumes_and_is_warned_of_a_changed_value(fit):
    def model(columns):
        return selecting(columns, ExtraTreesRegressor(2))

    assert fit(model([0, 1])) == fit(model([0, 1]))
    with pytest.raises(UserWarning, match=r"may be out of date.*columns changed"):
        fit(model([1, 2]))


def as_codes(table):
    return pd.DataFrame({"c": pd.factorize(np.asarray(table["c"]))[0]})


DAYS = pd.Series(pd.date_range("2024-01-01", periods=60, tz="UTC"))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (pd.Categorical(list("ab") * 30, list("ab")), pd.Categorical(list("ab") * 30, list("ba"))),
        (pd.Categorical([1, 2] * 30), pd.Categorical([1, 3] * 30)),
        (DAYS, DAYS.dt.tz_convert("Asia/Tokyo")),
        (DAYS, DAYS + pd.Timedelta(days=1)),
        (list("ab") * 30, list("ac") * 30),
    ],
)
def test_every_aspect_of_a_column_is_part_of_the_data(fit, before, after):
    model = make_pipeline(FunctionTransformer(as_codes), Ridge())
    assert fit(model, pd.DataFrame({"c": before})) == fit(model, pd.DataFrame({"c": before}))
    with pytest.raises(ValueError, match="different data X"):
        fit(model, pd.DataFrame({"c": after}))


@pytest.mark.skipif(sklearn.__version__.startswith("1.6."), reason="it cannot split an Arrow table")
def test_an_arrow_table_is_data_like_any_other(fit):
    assert fit(Ridge(), pyarrow.table({"p": X[:, 0]})) == fit(
        Ridge(), pyarrow.table({"p": X[:, 0]})
    )
    with pytest.raises(ValueError, match="different data X"):
        fit(Ridge(), pyarrow.table({"p": X[:, 1]}))


def test_fit_parameters_matter(fit):
    fit(Ridge(), params={"sample_weight": np.ones(60)})
    with pytest.raises(ValueError, match="different fit parameter sample_weight"):
        fit(Ridge(), params={"sample_weight": np.arange(60)})


def test_the_own_value_of_a_searched_parameter_and_a_cache_do_not_matter(fit, tmp_path):
    def model(alpha, cache):
        return make_pipeline(StandardScaler(), Ridge(alpha), memory=str(tmp_path / cache))

    assert fit(model(2.0, "one")) == fit(model(3.0, "two"))


def test_a_splitter_may_have_used_up_its_random_state(fit):
    cv = KFold(2, shuffle=True, random_state=np.random.RandomState(0))
    assert fit(Ridge(), cv=cv) == fit(Ridge(), cv=cv)


@pytest.mark.filterwarnings("ignore")
def test_a_boosters_threads_and_its_callbacks_record_do_not_matter(tmp_path):
    model = lightgbm.LGBMRegressor(n_estimators=2, min_child_samples=3, num_threads=1, verbose=-1)
    search = DMPSORHSearchCV(model, {"num_leaves": [2, 3]}, cv=2, checkpoint=tmp_path / "run")
    params = {"eval_set": [(X, Y)], "callbacks": [lightgbm.record_evaluation({})]}
    times = search.fit(X, Y, **params).cv_results_["mean_fit_time"].tolist()
    model.set_params(num_threads=2)
    warnings.filterwarnings("error", "The checkpoint")
    assert search.fit(X, Y, **params).cv_results_["mean_fit_time"].tolist() == times


class Awkward:
    """It holds itself, claims to be an array, and can be copied but not pickled."""

    def __init__(self):
        self.itself = self

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError

    def __reduce_ex__(self, protocol):
        raise TypeError

    def __deepcopy__(self, memo):
        return self


class Holder(RegressorMixin, BaseEstimator):
    def __init__(self, alpha=1.0, part=None):
        self.alpha, self.part = alpha, part

    def fit(self, X, y):
        return self

    def score(self, X, y):
        return self.alpha


def test_whatever_works_without_a_checkpoint_works_with_one(fit):
    assert fit(Holder(part=Awkward())) == fit(Holder(part=Awkward()))


def test_only_code_or_objects_of_unknown_effect_cost_a_fit(fit, edited, monkeypatch):
    model = edited()
    fit(model, refit=False)
    fit(model, refit=False)
    assert len(sys.modules["mine"].CALLS) == 2 * 3 + 1
