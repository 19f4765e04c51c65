"""The contents of any object as plain JSON, which does not depend on the process that made it."""

import hashlib
import json
import math
from collections.abc import Mapping, Set
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from dmpsorh_tune.search.identity.code import behaviour, is_users, references

PLAIN = (bool, int, float, str, type(None))
GENERATORS = (np.random.RandomState, np.random.Generator)
_MAX_OBJECTS = 100_000  # some objects lead on to everything in the process
_PIECE = 2**24  # bytes


def digest(description: Any) -> str:
    """Return a short hash of plain JSON."""
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()[:16]


def digest_of_state(value: Any) -> str:
    """Return a hash of as much of an object as can be read. It never raises."""
    return digest(_Walk().describe(value))


def describe_data(value: Any) -> Any:
    """Describe an array, a sparse matrix, a table or a column. Return None for anything else."""
    if sparse.issparse(value):
        matrix = sparse.csr_array(value)
        if not matrix.has_canonical_format:
            (matrix := matrix.copy()).sum_duplicates()
        return [matrix.shape, *map(_array, (matrix.data, matrix.indices, matrix.indptr))]
    if isinstance(value, np.ndarray):
        mask = _array(np.ma.getmaskarray(value)) if np.ma.isMaskedArray(value) else None
        return [_array(np.asarray(value)), mask]
    if isinstance(value, type) or not hasattr(type(value), "__array__"):
        return None
    if hasattr(value, "columns"):
        if hasattr(value, "items"):
            return [[str(name), _column(column)] for name, column in value.items()]
        names = getattr(value, "column_names", value.columns)
        return [[str(name), _column(value[name])] for name in names]
    return _column(value.detach().cpu() if hasattr(value, "detach") else value)


def _column(column: Any) -> Any:
    dtype = getattr(column, "dtype", getattr(column, "type", None))
    if not hasattr(column, "iloc"):
        return [str(dtype), _array(np.asarray(column))]
    if (categories := getattr(dtype, "categories", None)) is not None:
        codes = np.asarray(column.cat.codes)
        return [_column(categories.to_series()), column.cat.ordered, _array(codes)]
    if (zone := getattr(dtype, "tz", None)) is not None:
        return [str(zone), _array(np.asarray(column.dt.tz_convert(None), dtype="M8[ns]"))]
    return [_array(np.asarray(column)), None]


def _array(array: np.ndarray[Any, Any]) -> Any:
    hasher, rows = hashlib.sha256(), np.atleast_1d(array)
    kind = array.dtype.kind
    dtype = np.dtype("<i8") if kind in "iu" else array.dtype
    # In pieces, so that data in another layout is never copied whole.
    for piece in np.array_split(rows, max(1, min(len(rows), math.ceil(rows.nbytes / _PIECE)))):
        if kind in "biufcmM":
            hasher.update(np.ascontiguousarray(piece, dtype).reshape(-1).view(np.uint8).data)
        else:
            hasher.update(json.dumps(piece.ravel().tolist(), default=digest_of_state).encode())
    return [array.shape, dtype.str if kind in "biufcmM" else "objects", hasher.hexdigest()]


def methods(kind: type) -> dict[str, Any]:
    """Return what the user's own classes among a class and its bases define, by name."""
    found = {}
    for base in filter(is_users, reversed(kind.__mro__)):
        for name, item in vars(base).items():
            item = getattr(item, "__func__", item.fget if isinstance(item, property) else item)
            generated = name.startswith(("__", "_abc_")) or name.endswith("_request")
            if isinstance(item, FunctionType) or not generated:
                found[f"{base.__name__}.{name}"] = item
    return found


class _Walk:
    """Follows what pickle would, and also the code of the user's functions and classes."""

    def __init__(self) -> None:
        self._seen: dict[int, Any] = {}

    def describe(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return repr(value.item())
        if isinstance(value, PLAIN):
            return value
        if id(value) in self._seen or len(self._seen) > _MAX_OBJECTS:
            return "..."
        self._seen[id(value)] = value  # kept, so that its id is not used again
        try:
            return self._parts(value)
        except Exception:
            return ["unreadable", type(value).__name__]

    def _parts(self, value: Any) -> Any:
        if isinstance(value, bytes | bytearray):
            return hashlib.sha256(value).hexdigest()
        if isinstance(value, Mapping):
            pairs = [[self.describe(k), self.describe(v)] for k, v in list(value.items())]
            return sorted(pairs, key=lambda pair: str(pair[0]))
        if isinstance(value, list | tuple):
            return [self.describe(item) for item in value]
        if isinstance(value, Set):
            return sorted(digest(self.describe(item)) for item in value)
        if isinstance(value, GENERATORS):
            return "random"  # using it changes it
        if isinstance(value, MethodType):
            return self.describe([value.__func__, value.__self__])
        if isinstance(value, FunctionType) and is_users(value):
            return [behaviour(value.__code__, value.__globals__), self.describe(references(value))]
        if isinstance(value, FunctionType):
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__name__, self.describe(cells)]
        if isinstance(value, type):
            return [value.__name__, self.describe(methods(value))]
        if isinstance(value, ModuleType | BuiltinFunctionType | np.ufunc):
            return value.__name__
        try:
            if (data := describe_data(value)) is not None:
                return data
        except Exception:  # it only looks like an array
            pass
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:
            recipe = (None, (), vars(value))
        if isinstance(recipe, str):
            return recipe
        items = [list(more or ()) for more in recipe[3:5]]
        return self.describe([type(value), *recipe[1:3], *items])
