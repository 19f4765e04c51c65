"""The contents of any object as plain JSON, which does not depend on the process that made it."""

import hashlib
import json
import math
from collections.abc import Mapping, Set
from contextlib import suppress
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
from scipy import sparse

from dmpsorh_tune.search.identity.code import behaviour, is_users, references

PLAIN = (bool, int, float, str, type(None))
GENERATORS = (np.random.RandomState, np.random.Generator)
#: The most steps of one walk, where a step is an object or an instruction of a function. Some
#: objects refer to everything in the process. A guess, which keeps a walk to a few seconds.
MAX_STEPS = 100_000
# Arrays are hashed in pieces of about this many bytes, which bounds the memory for copies.
_PIECE = 2**24


def digest(description: Any) -> str:
    """Return a short hash of plain JSON."""
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()[:16]


def digest_of_state(value: Any) -> str:
    """Return a hash of as much of an object as can be read. It never raises."""
    return digest(Walk().describe(value))


def describe_data(value: Any) -> Any:
    """Describe an array, a sparse matrix, a table or a column. Return None for anything else."""
    if sparse.issparse(value):
        matrix = sparse.csr_array(value)
        if not matrix.has_canonical_format:
            (matrix := matrix.copy()).sum_duplicates()
        return [matrix.shape, *map(describe_array, (matrix.data, matrix.indices, matrix.indptr))]
    if isinstance(value, np.ndarray):
        mask = describe_array(np.ma.getmaskarray(value)) if np.ma.isMaskedArray(value) else None
        return [describe_array(np.asarray(value)), mask]
    if isinstance(value, type) or not hasattr(type(value), "__array__"):
        return None
    if hasattr(value, "columns"):
        return [[str(name), _column(column)] for name, column in named_columns(value)]
    return _column(value.detach().cpu() if hasattr(value, "detach") else value)


def named_columns(table: Any) -> Any:
    """Return the pairs of name and column of a pandas, polars or Arrow table."""
    if hasattr(table, "items"):
        return table.items()
    return [(name, table[name]) for name in getattr(table, "column_names", table.columns)]


def _column(column: Any) -> Any:
    dtype = getattr(column, "dtype", getattr(column, "type", None))
    if not hasattr(column, "iloc"):
        return [str(dtype), describe_array(np.asarray(column))]
    if (categories := getattr(dtype, "categories", None)) is not None:
        codes = np.asarray(column.cat.codes)
        return [_column(categories.to_series()), column.cat.ordered, describe_array(codes)]
    if (zone := getattr(dtype, "tz", None)) is not None:
        return [str(zone), describe_array(np.asarray(column.dt.tz_convert(None), dtype="M8[ns]"))]
    return [describe_array(np.asarray(column)), None]


def describe_array(array: Any) -> list[Any]:
    """Return an array's shape, type and hash. Checkpoints of every format depend on these."""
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


class Walk:
    """Visits what pickle would store of an object, and the code of the user's functions."""

    def __init__(self) -> None:
        self.n_steps = 0
        self._seen: dict[int, Any] = {}

    def describe(self, value: Any) -> Any:
        """Return an object's contents as plain JSON."""
        if isinstance(value, np.generic):
            return repr(value.item())
        if isinstance(value, PLAIN):
            return value
        if id(value) in self._seen or self.n_steps > MAX_STEPS:
            return "..."
        self.n_steps += 1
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
            return "random"  # its state changes with every use, so it is left out
        if isinstance(value, MethodType):
            return self.describe([value.__func__, value.__self__])
        if isinstance(value, FunctionType) and is_users(value):
            instructions = behaviour(value.__code__, value.__globals__)
            self.n_steps += len(instructions)
            return [instructions, self.describe(references(value))]
        if isinstance(value, FunctionType):
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__name__, self.describe(cells)]
        if isinstance(value, type):
            return [value.__name__, self.describe(methods(value))]
        if isinstance(value, ModuleType | BuiltinFunctionType | np.ufunc):
            return value.__name__
        with suppress(Exception):  # it may only look like an array
            if (data := describe_data(value)) is not None:
                return data
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:
            recipe = (None, (), vars(value))
        if isinstance(recipe, str):
            return recipe
        items = [list(more or ()) for more in recipe[3:5]]
        return self.describe([type(value), *recipe[1:3], *items])
