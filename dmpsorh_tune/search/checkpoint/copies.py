"""Which file a search uses. Its clones share its path, and each needs a file for its own data."""

import json
from contextlib import suppress
from glob import escape
from pathlib import Path

from dmpsorh_tune.search.checkpoint.records import DAMAGE
from dmpsorh_tune.search.identity import Identity


def own_file(path: Path, identity: Identity, *, is_clone: bool) -> Path:
    """Return `path`, or for a clone a file named after it and a digest of the data and settings.

    If that file does not exist yet, a search takes its clone's file instead, and a clone takes the
    original's, provided that it holds the same search.
    """
    keyed = path.with_stem(f"{path.stem}-{identity.key}") if path.name else path
    own, other = (keyed, path) if is_clone else (path, keyed)
    if own.exists():
        return own
    # The digests of 0.2.0 left out some parameters, so its files may have other names.
    # A digest has 16 hexadecimal digits.
    siblings = path.parent.glob(f"{escape(path.stem)}-{'[0-9a-f]' * 16}{escape(path.suffix)}")
    files = [other, *(sorted(siblings) if is_clone else [])]
    return next((file for file in files if _holds_search(file, identity)), own)


def _holds_search(file: Path, identity: Identity) -> bool:
    """Tell whether a file's header describes the same data and settings as `identity`."""
    with suppress(OSError, *DAMAGE), file.open("rb") as lines:
        header = json.loads(lines.readline())
        if header["version"] == 1:
            return identity.has_data_of_v1(header["fingerprints"])
        return identity.stored_settings(header["search"]) == identity.fingerprint.settings
    return False
