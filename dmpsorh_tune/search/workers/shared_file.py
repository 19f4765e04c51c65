"""Handing a job to the processes of this machine, with its arrays mapped rather than copied."""

import mmap
import os
import pickle
import shutil
import tempfile
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from joblib.externals.loky.backend import resource_tracker
from joblib.externals.loky.backend.reduction import get_loky_pickler

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers import joblib_private
from dmpsorh_tune.search.workers.job import Job

# Each array starts at a multiple of this many bytes in the file, as in NumPy's own .npy format.
_ALIGNMENT = 64
#: In a worker, the job that it has loaded.
_LOADED: list[Job] = []


def store(job: Job) -> Path:
    """Write a job to a new temporary folder, and return that.

    If the search is killed before it removes the folder, loky's resource tracker does so.
    """
    if parent := joblib_private.temp_folder() or os.environ.get("JOBLIB_TEMP_FOLDER"):
        os.makedirs(parent, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="dmpsorh-", dir=parent or None))
    resource_tracker.register(str(folder), "folder")
    try:
        with open(folder / "job", "wb") as objects, open(folder / "arrays", "wb") as arrays:
            spans = _dump(job, objects, arrays, joblib_private.mapped_from())
        (folder / "spans").write_bytes(pickle.dumps(spans))
    except BaseException:
        remove(folder)
        raise
    return folder


def _dump(job: Job, objects: BinaryIO, arrays: BinaryIO, mapped_from: float) -> list[slice]:
    """Write arrays of `mapped_from` bytes or more to a file of their own. Return where each is."""
    spans = []

    def keep_inline(buffer: pickle.PickleBuffer) -> bool:
        if (raw := buffer.raw()).nbytes < mapped_from:
            return True
        arrays.write(bytes(-arrays.tell() % _ALIGNMENT))
        spans.append(slice(arrays.tell(), arrays.tell() + raw.nbytes))
        arrays.write(raw)
        return False

    # The base class of loky's pickler is the cloudpickle that joblib uses.
    base: Any = get_loky_pickler().__base__

    class Pickler(base):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            if type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject:
                if by_file := joblib_private.reduce_if_mapped(value):
                    return by_file
                if value.nbytes >= mapped_from:  # NumPy would put a slice into the pickle itself
                    whole = np.asarray(value if value.flags.forc else value.copy(order="K"))
                    return whole.__reduce_ex__(5)
            return super().reducer_override(value)

    Pickler(objects, protocol=5, buffer_callback=keep_inline).dump(job)
    return spans


def remove(folder: Path) -> None:
    """Delete a stored job."""
    shutil.rmtree(folder, ignore_errors=True)
    if not folder.exists():
        resource_tracker.unregister(str(folder), "folder")


def load(folder: Path) -> None:
    """In a worker, load the job that `store` wrote to a folder."""
    buffers = []
    if spans := pickle.loads((folder / "spans").read_bytes()):
        with open(folder / "arrays", "rb") as file:
            # Copy on write: the pages are shared, yet no array is read-only.
            whole = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        buffers = [whole[span] for span in spans]
    with open(folder / "job", "rb") as file:
        _LOADED[:] = [pickle.load(file, buffers=buffers)]


def is_loaded() -> bool:
    """In a worker, tell whether it holds a job."""
    return bool(_LOADED)


def unload() -> None:
    """In a worker, let go of the job and its files."""
    _LOADED.clear()


def run(task: Task) -> Fit | None:
    """In a worker, run one of the job's fits."""
    return _LOADED[0].run(task)
