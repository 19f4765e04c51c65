"""Fitting the pipelines and other wrappers around a model, apart from the model itself."""

import copy
from contextlib import nullcontext, suppress
from typing import Any, Self

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import get_routing_for_object
from sklearn.utils.validation import validate_data

from dmpsorh_tune.search.any_estimator import nesting_of, part_of
from dmpsorh_tune.search.fitting.reuse import Reuse
from dmpsorh_tune.search.fitting.rows import Data


def fit_wrappers(model: Any, data: Data, reuse: Reuse | None, *, with_inner: bool = False) -> Data:
    """Fit all but the inner model, and return the data as it would reach that.

    Each wrapper's own ``fit`` does the work, so its routing and resampling are as ever. If
    `with_inner`, the innermost wrapper fits that model too.
    """
    for wrapper in (wrappers := nesting_of(model).wrappers):
        part = part_of(wrapper).model
        has_no_cache = isinstance(wrapper, Pipeline) and wrapper.memory is None
        with reuse.within(wrapper) if reuse and has_no_cache else nullcontext():
            if with_inner and wrapper is wrappers[-1]:
                wrapper.fit(*data.args, **data.params)
                break
            _put(wrapper, tap := _Tap(part))
            wrapper.fit(*data.args, **data.params)
        _put(wrapper, part)
        data = tap.data_
    return data


def around(model: Any, inner: Any, *, with_pipelines: bool = True) -> Any:
    """Return a copy of a model's fitted wrappers around another `inner` model."""
    for wrapper in reversed(nesting_of(model).wrappers):
        if with_pipelines or not isinstance(wrapper, Pipeline):
            _put(wrapper := copy.copy(wrapper), inner)
            inner = wrapper
    return inner


def _put(wrapper: Any, part: Any) -> None:
    name = part_of(wrapper).name
    if isinstance(wrapper, Pipeline):
        wrapper.steps = [*wrapper.steps[:-1], (name, part)]
    else:  # it keeps the fitted part in an attribute of its own
        vars(wrapper).update({name: part, f"{name}_": part})


class _Tap(BaseEstimator):  # type: ignore[misc]
    """Stands in for a wrapper's last part, and only takes note of what it is given."""

    def __init__(self, part: Any) -> None:
        self.part = part

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        self.data_ = Data(X, y, params)
        with suppress(TypeError):  # a wrapper copies the columns' number and names
            validate_data(self, X, skip_check_array=True)
        return self

    def predict(self, X: Any) -> Any:
        """Wrappers check that the method exists."""
        raise NotImplementedError

    predict_proba = predict

    def get_metadata_routing(self) -> Any:
        return get_routing_for_object(self.part)

    def __sklearn_clone__(self) -> Self:
        return self

    def __sklearn_tags__(self) -> Any:
        return get_tags(self.part)
