"""What is searched when the user gives no space: ranges that suit the data, and first settings."""

from dmpsorh_tune.search.space.defaults.space import KnownModel, default_space, known_models

__all__ = ["KnownModel", "default_space", "known_models"]
