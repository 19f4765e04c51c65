"""Objectives read from a clone of github.com/slds-lmu/yahpo_data (Apache-2.0, commit efdab90)."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import optuna

from benchmarks.samplers import make_study

#: For each scenario/instance, the best loss known and the median loss of random settings.
#: "gbtree" is the xgboost scenario with that booster fixed, which leaves it no conditions.
TASKS = {
    "lcbench/34539": (0.008535919, 0.1705477),
    "lcbench/189354": (0.04341797, 0.4124335),
    "lcbench/168330": (0.2327987, 0.45995),
    "lcbench/189909": (0.1306918, 0.3828075),
    "lcbench/189862": (0.04823715, 0.2325872),
    "lcbench/168329": (0.4512801, 0.9483583),
    "gbtree/18": (0.2074956, 0.3978817),
    "gbtree/307": (0.0213896, 0.8821693),
    "gbtree/41163": (4.577637e-05, 0.1345498),
    "gbtree/40966": (0.006759584, 0.4335292),
    "xgboost/375": (0.0, 0.4296041),
    "xgboost/1462": (0.0, 0.1797256),
    "rpart/1462": (0.03207105, 0.08762255),
    "rpart/1068": (0.05722851, 0.07778463),
}

# Each model's coded and numeric inputs, in its own order. The first is the instance.
_INPUTS = {
    "lcbench": (
        "OpenML_task_id",
        "epoch batch_size learning_rate momentum weight_decay num_layers max_units max_dropout",
    ),
    "rbv2_xgboost": (
        "task_id booster num.impute.selected.cpo",
        "nrounds eta gamma lambda alpha subsample max_depth min_child_weight colsample_bytree "
        "colsample_bylevel rate_drop skip_drop trainsize repl",
    ),
    "rbv2_rpart": (
        "task_id num.impute.selected.cpo",
        "cp maxdepth minbucket minsplit trainsize repl",
    ),
}
_FOLDERS = {"gbtree": "rbv2_xgboost", "xgboost": "rbv2_xgboost", "rpart": "rbv2_rpart"}
_SHORTEST = 0.1  # seconds. The surrogates may predict less than none
_FULL_FIDELITY = {"epoch": 52, "trainsize": 1.0, "repl": 10}
_HALF_FIDELITY = {"epoch": 26, "trainsize": 0.5, "repl": 10}


class Surrogate:
    """A task as an Optuna objective: one minus the predicted validation accuracy."""

    def __init__(self, task: str, data: Path, *, halved: bool = False) -> None:
        """If `halved`, it trains on half the rows or, in lcbench, for half the epochs."""
        family, instance = task.split("/")
        folder = data / _FOLDERS.get(family, family)
        self._coded, self._numeric = map(str.split, _INPUTS[folder.name])
        self._codes = json.loads((folder / "encoding.json").read_text())
        self._model = _load_model(folder / "model.onnx")
        self._accuracy_output, self._scale = (1, 100) if family == "lcbench" else (0, 1)
        self._time_output = 0 if family == "lcbench" else 6
        self._given = (_HALF_FIDELITY if halved else _FULL_FIDELITY) | {self._coded[0]: instance}
        if family == "gbtree":
            self._given["booster"] = "gbtree"
        space = json.loads((folder / "config_space.json").read_text())
        self._parameters = space["hyperparameters"]  # listed parents first
        self._conditions = {condition["child"]: condition for condition in space["conditions"]}

    def __call__(self, trial: optuna.Trial, epoch: int | None = None) -> float:
        """Return the final loss or, in lcbench, that after so many epochs."""
        return 1 - self._outputs(trial, epoch).item(self._accuracy_output) / self._scale

    def seconds(self, trial: optuna.Trial) -> float:
        """Return how long a whole training takes, in lcbench or of XGBoost."""
        return max(self._outputs(trial, None).item(self._time_output), _SHORTEST)

    def _outputs(self, trial: optuna.Trial, epoch: int | None) -> np.ndarray:
        setting = self._given | ({"epoch": epoch} if epoch else {})
        for parameter in self._parameters:
            if parameter["name"] not in setting and self._is_used(parameter["name"], setting):
                setting[parameter["name"]] = _suggest(trial, parameter)
        arrays = (
            np.int32([[self._codes[name][setting[name]] for name in self._coded]]),
            np.float32([[setting.get(name, 0) for name in self._numeric]]),
        )
        feed = {port.name: x for port, x in zip(self._model.get_inputs(), arrays, strict=True)}
        return self._model.run(None, feed)[0]

    def _is_used(self, name: str, setting: dict[str, Any]) -> bool:
        if (condition := self._conditions.get(name)) is None:
            return True
        return setting[condition["parent"]] in condition.get("values", [condition.get("value")])


@cache
def mean_seconds(task: str, data: Path) -> float:
    """Return what a random setting takes on average."""
    surrogate, study = Surrogate(task, data), make_study("random", 0, 200)
    return float(np.mean([surrogate.seconds(study.ask()) for _ in range(200)]))


def _suggest(trial: optuna.Trial, parameter: dict[str, Any]) -> Any:
    name, kind = parameter["name"], parameter["type"]
    if kind == "categorical":
        return trial.suggest_categorical(name, parameter["choices"])
    method = {"uniform_int": trial.suggest_int, "uniform_float": trial.suggest_float}[kind]
    return method(name, parameter["lower"], parameter["upper"], log=parameter["log"])


@cache
def _load_model(path: Path) -> Any:
    import onnxruntime as ort

    ort.disable_telemetry_events()
    ort.set_default_logger_severity(3)
    settings = ort.SessionOptions()
    settings.intra_op_num_threads = 1
    return ort.InferenceSession(path, settings)
