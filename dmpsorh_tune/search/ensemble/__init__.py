"""Averaging several candidates into the model that a search hands back."""

from dmpsorh_tune.search.ensemble.building import (
    FittedEnsemble,
    Member,
    assemble,
    max_models,
    plan_members,
    reseeded,
    warn_of_failed_member,
)
from dmpsorh_tune.search.ensemble.estimator import Ensemble, warn_of_lone_winner
from dmpsorh_tune.search.ensemble.held_out import HeldOut, held_out_for
from dmpsorh_tune.search.ensemble.picking import Choice, Pick, Picker
from dmpsorh_tune.search.ensemble.predicting import EnsemblePredictions

__all__ = [
    "Choice",
    "Ensemble",
    "EnsemblePredictions",
    "FittedEnsemble",
    "HeldOut",
    "Member",
    "Pick",
    "Picker",
    "assemble",
    "held_out_for",
    "max_models",
    "plan_members",
    "reseeded",
    "warn_of_failed_member",
    "warn_of_lone_winner",
]
