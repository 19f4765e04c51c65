"""Averaging several candidates into the model that a search hands back."""

from dmpsorh_tune.search.ensemble.building import build, max_models
from dmpsorh_tune.search.ensemble.estimator import Ensemble
from dmpsorh_tune.search.ensemble.held_out import held_out_for
from dmpsorh_tune.search.ensemble.picking import Picker
from dmpsorh_tune.search.ensemble.predicting import EnsemblePredictions

__all__ = ["Ensemble", "EnsemblePredictions", "Picker", "build", "held_out_for", "max_models"]
