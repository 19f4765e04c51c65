"""Finding the GPUs to share out among worker processes."""

import os
import subprocess
from typing import Any

from dmpsorh_tune.search.several import Several

#: CUDA shows a process only the cards that this environment variable lists.
VISIBLE_DEVICES = "CUDA_VISIBLE_DEVICES"
# The parameters by which skorch, XGBoost, LightGBM and CatBoost ask for a GPU,
_DEVICE_PARAMETERS = ("device", "device_type", "task_type")
# and those by which they can name one, besides a device such as "cuda:1".
_CARD_PARAMETERS = ("devices", "gpu_id", "gpu_device_id")


def cards_to_share(estimator: Any) -> list[str]:
    """Return the visible GPUs if the model, or any inside it, asks for one and none is named."""
    models = estimator.models if isinstance(estimator, Several) else [estimator]
    asks_for_gpu = False
    for path, value in (item for model in models for item in model.get_params().items()):
        name = path.rpartition("__")[2]
        device = str(value).lower() if name in _DEVICE_PARAMETERS else ""
        if ":" in device or (name in _CARD_PARAMETERS and value is not None):
            return []
        asks_for_gpu |= device in ("cuda", "gpu")
    return _visible_cards() if asks_for_gpu else []


def _visible_cards() -> list[str]:
    """Return the names of the cards. Asking CUDA itself would start it in this process."""
    if VISIBLE_DEVICES in os.environ:
        return os.environ[VISIBLE_DEVICES].split(",")
    command = ["nvidia-smi", "--query-gpu=uuid", "--format=csv,noheader"]
    try:
        return subprocess.check_output(command, text=True).split()
    except (OSError, subprocess.CalledProcessError):  # there is no NVIDIA driver
        return []
