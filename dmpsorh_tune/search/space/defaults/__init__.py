"""What is searched when the user gives no space: ranges that suit the data, and first settings."""

from dmpsorh_tune.search.space.defaults.space import (
    KnownModel,
    NothingToTuneError,
    default_space,
    known_models,
)

__all__ = ["KnownModel", "NothingToTuneError", "default_space", "known_models"]
