"""Averaging several candidates into the model that a search hands back."""

from dmpsorh_tune.search.ensemble.building import (
    FinalModels,
    Member,
    assemble,
    build,
    fold_models_help,
    max_models,
    warn_of_failed_member,
)
from dmpsorh_tune.search.ensemble.estimator import Ensemble
from dmpsorh_tune.search.ensemble.held_out import HeldOut, held_out_for
from dmpsorh_tune.search.ensemble.picking import Pick, Picker
from dmpsorh_tune.search.ensemble.predicting import EnsemblePredictions

__all__ = [
    "Ensemble",
    "EnsemblePredictions",
    "FinalModels",
    "HeldOut",
    "Member",
    "Pick",
    "Picker",
    "assemble",
    "build",
    "fold_models_help",
    "held_out_for",
    "max_models",
    "warn_of_failed_member",
]
