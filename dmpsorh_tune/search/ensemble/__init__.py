"""Averaging several candidates into the model that a search hands back."""

from dmpsorh_tune.search.ensemble.building import Builder
from dmpsorh_tune.search.ensemble.estimator import Ensemble
from dmpsorh_tune.search.ensemble.held_out import held_out_for
from dmpsorh_tune.search.ensemble.predicting import EnsemblePredictions

__all__ = ["Builder", "Ensemble", "EnsemblePredictions", "held_out_for"]
