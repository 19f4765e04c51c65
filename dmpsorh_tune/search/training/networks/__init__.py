"""One trainer for each library of neural networks, and the training that they share."""

from dmpsorh_tune.search.training.networks.mlp import MLP
from dmpsorh_tune.search.training.networks.network import DivergedError, Network
from dmpsorh_tune.search.training.networks.skorch import Skorch

__all__ = ["MLP", "DivergedError", "Network", "Skorch"]
