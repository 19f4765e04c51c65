"""Handing a job to the processes of this machine, with its arrays mapped rather than copied."""

import mmap
import os
import pickle
import shutil
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from joblib.externals.loky.backend.reduction import get_loky_pickler

from dmpsorh_tune.search.candidates import Fit
from dmpsorh_tune.search.fitting import Task
from dmpsorh_tune.search.workers.job import Job

_MAPPED_FROM = 2**20  # bytes, as in joblib
_ALIGNMENT = 64
_WATCH_EVERY = 1.0  # seconds
#: In a worker, the jobs that it has loaded, by folder.
_LOADED: dict[Path, Job] = {}


def store(job: Job, parent: str | None) -> Path:
    """Write a job to a new temporary folder, and return that."""
    parent = parent or os.environ.get("JOBLIB_TEMP_FOLDER")
    if parent:
        os.makedirs(parent, exist_ok=True)
    folder, spans = Path(tempfile.mkdtemp(prefix="dmpsorh-", dir=parent)), []
    try:
        with open(folder / "job", "wb") as objects, open(folder / "arrays", "wb") as arrays:

            def keep_inline(buffer: pickle.PickleBuffer) -> bool:
                if (raw := buffer.raw()).nbytes < _MAPPED_FROM:
                    return True
                arrays.write(bytes(-arrays.tell() % _ALIGNMENT))
                spans.append((arrays.tell(), arrays.tell() + raw.nbytes))
                arrays.write(raw)
                return False

            # Loky's pickler, less its wrapper, is the cloudpickle that joblib uses.
            pickler = get_loky_pickler().__base__
            pickler(objects, protocol=5, buffer_callback=keep_inline).dump(job)
        (folder / "spans").write_bytes(pickle.dumps(spans))
    except BaseException:
        remove(folder)
        raise
    return folder


def remove(folder: Path) -> None:
    """Delete a stored job. The workers then let go of it."""
    shutil.rmtree(folder, ignore_errors=True)


def load(folder: Path) -> None:
    """In a worker, get ready for a job's fits."""
    buffers = []
    if spans := pickle.loads((folder / "spans").read_bytes()):
        with open(folder / "arrays", "rb") as file:
            # Copy on write: the pages are shared, yet no array is read-only.
            whole = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
        buffers = [whole[start:end] for start, end in spans]
    with open(folder / "job", "rb") as file:
        _LOADED[folder] = pickle.load(file, buffers=buffers)
    threading.Thread(target=_watch, args=(folder, os.getppid()), daemon=True).start()


def run(folder: Path, task: Task) -> Fit | None:
    """In a worker, run one of a job's fits."""
    if folder not in _LOADED:  # loky replaces a process that has idled or grown
        load(folder)
    return _LOADED[folder].run(task)


def _watch(folder: Path, parent: int) -> None:
    """Forget the job once it is over, and do not outlive a search that was killed."""
    while folder.exists():
        if os.getppid() != parent:
            remove(folder)
            os._exit(1)
        time.sleep(_WATCH_EVERY)
    with suppress(KeyError):
        del _LOADED[folder]
