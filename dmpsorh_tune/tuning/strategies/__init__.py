"""Ways to choose the next setting: the start, the guided swarm and the direct swarm."""

from dmpsorh_tune.tuning.strategies import direct, guided
from dmpsorh_tune.tuning.strategies.novelty import Tried
from dmpsorh_tune.tuning.strategies.start import cheaper_start, design_position

__all__ = ["Tried", "cheaper_start", "design_position", "direct", "guided"]
