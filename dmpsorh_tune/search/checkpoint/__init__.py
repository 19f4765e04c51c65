"""The file from which a search resumes, and telling whether it is this search's."""

from dmpsorh_tune.search.checkpoint.checkpoint import Checkpoint, Origin, open_checkpoint

__all__ = ["Checkpoint", "Origin", "open_checkpoint"]
