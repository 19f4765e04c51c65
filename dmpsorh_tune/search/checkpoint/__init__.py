"""The file from which a search resumes: its format, and what of it is kept."""

from dmpsorh_tune.search.checkpoint.checkpoint import Checkpoint, open_checkpoint
from dmpsorh_tune.search.checkpoint.crash_log import CrashLog

__all__ = ["Checkpoint", "CrashLog", "open_checkpoint"]
