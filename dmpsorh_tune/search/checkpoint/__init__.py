"""The file from which a search resumes: its format, and which stored scores still hold."""

from dmpsorh_tune.search.checkpoint.checkpoint import Checkpoint, open_checkpoint

__all__ = ["Checkpoint", "open_checkpoint"]
