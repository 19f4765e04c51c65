"""The pruner, and the trials against which it judges."""

from dmpsorh_tune.sampler.pruning.pruner import DMPSORHPruner

__all__ = ["DMPSORHPruner"]
