"""Averaging several candidates into the model that a search hands back."""

from dmpsorh_tune.search.ensemble.building import (
    Member,
    assemble,
    fold_models_help,
    max_models,
    plan_members,
    warn_of_failed_member,
    within_allowance,
)
from dmpsorh_tune.search.ensemble.estimator import Ensemble, warn_of_lone_winner
from dmpsorh_tune.search.ensemble.held_out import HeldOut, held_out_for
from dmpsorh_tune.search.ensemble.picking import Choice, Pick, Picker
from dmpsorh_tune.search.ensemble.predicting import EnsemblePredictions
from dmpsorh_tune.search.ensemble.selection import rough_weights

__all__ = [
    "Choice",
    "Ensemble",
    "EnsemblePredictions",
    "HeldOut",
    "Member",
    "Pick",
    "Picker",
    "assemble",
    "fold_models_help",
    "held_out_for",
    "max_models",
    "plan_members",
    "rough_weights",
    "warn_of_failed_member",
    "warn_of_lone_winner",
    "within_allowance",
]
