"""The digests in checkpoints of format 1, by which such a file is recognised. Never change them."""

import functools
import hashlib
import inspect
import sys
from collections.abc import Mapping, Sequence, Set
from types import CodeType, FunctionType, MethodType
from typing import Any

import numpy as np
from scipy import sparse

from dmpsorh_tune.search.identity.contents import (
    GENERATORS,
    PLAIN,
    describe_array,
    digest,
    named_columns,
)
from dmpsorh_tune.tuning.space import ChoiceAxis, QuantileAxis, RangeAxis

# These change how a model runs, not what it learns.
_IGNORED_PARAMS = {"n_jobs", "verbose", "verbosity"}


def fingerprint(value: Any) -> str:
    """Return a digest of data, an estimator, a splitter, a scorer or an axis."""
    return digest(_describe(value, ()))


def _describe(value: Any, above: tuple[int, ...]) -> Any:
    """Return `value` as plain JSON. `above` holds the ids of its containers, to end cycles."""
    if isinstance(value, RangeAxis | ChoiceAxis):
        value = value.declared
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = float(value) if value.dtype.kind == "f" else value.item()
    if isinstance(value, PLAIN):
        return value
    if id(value) in above:
        return "cycle"
    return [_describe(part, (*above, id(value))) for part in _parts(value)]


def _parts(value: Any) -> Sequence[Any]:
    if isinstance(value, type):
        return [value.__qualname__]
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, Set):
        return sorted(map(fingerprint, value))
    if isinstance(value, bytes):
        return [hashlib.sha256(value).hexdigest()]
    if isinstance(value, GENERATORS):
        return ["random state"]  # its state changes with every use, so it is left out
    if isinstance(value, QuantileAxis):
        return [f"{value.value(position):.8g}" for position in (0.0, 0.1, 0.5, 0.9, 1.0)]
    if sparse.issparse(value) or hasattr(value, "__array__"):
        return _array_parts(value)
    if isinstance(value, FunctionType | MethodType | CodeType | functools.partial):
        return _function_parts(value)
    return [type(value), _settings(value)]


def _array_parts(value: Any) -> Sequence[Any]:
    if sparse.issparse(value):
        matrix = sparse.csr_array(value, copy=True)
        matrix.sum_duplicates()
        return [matrix.shape, matrix.data, matrix.indices, matrix.indptr]
    if hasattr(value, "columns"):
        return [(str(name), column) for name, column in named_columns(value)]
    array = np.asarray(value)
    if array.dtype.kind not in "biufcmM":
        return [array.shape, array.ravel().tolist()]
    return describe_array(array.astype(array.dtype.newbyteorder("<"), copy=False))


def _function_parts(value: Any) -> Sequence[Any]:
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    file = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
    if "-packages" in file and "<" not in value.__qualname__:
        return [value.__qualname__]  # a library's code changes with its version
    # Lists and dicts in a closure are more often a log than a setting.
    cells = inspect.getclosurevars(value).nonlocals.items()
    captured = {name: item for name, item in cells if not isinstance(item, list | dict | set)}
    return [value.__code__, value.__defaults__, value.__kwdefaults__, captured]


def _settings(value: Any) -> Any:
    """Return an object's constructor arguments, less the defaults, which new releases add to."""
    try:
        signature = inspect.signature(type(value).__init__).parameters
    except ValueError:
        signature = inspect.Signature().parameters
    if hasattr(value, "get_params"):
        found = value.get_params(deep=False)
    elif getattr(value, "__dict__", None) is None or isinstance(value, np.ufunc):
        text = repr(value)
        return getattr(value, "__name__", None if " at 0x" in text else text)
    else:
        found = {name.lstrip("_"): item for name, item in vars(value).items()}
        if (names := list(signature)[1:]) and all(name in found for name in names):
            found = {name: found[name] for name in names}
    defaults = {name: parameter.default for name, parameter in signature.items()}
    return {
        name: item
        for name, item in found.items()
        if name not in _IGNORED_PARAMS and not _is_default(item, defaults.get(name))
    }


def _is_default(value: Any, default: Any) -> bool:
    return value is default or (type(value) is type(default) and repr(value) == repr(default))
