"""Which candidates find their own number of rounds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from dmpsorh_tune.search.any_estimator import configured, last_step, last_step_prefix
from dmpsorh_tune.search.boosters import adapter_of, why_not_stoppable
from dmpsorh_tune.search.candidates import Candidate, Params


@dataclass(frozen=True)
class EarlyStopping:
    """The argument ``early_stopping``, where "auto" is already False if it does not apply."""

    mode: bool | str
    estimator: Any
    fit_params: Collection[str]

    def check(self, examples: Sequence[Params]) -> bool:
        """Tell whether any of some settings stops early. With True, raise if one cannot."""
        if self.mode is True:
            models = [configured(self.estimator, params) for params in examples]
            # Other models may be searched beside a booster.
            for model in [m for m in models if adapter_of(last_step(m))] or models:
                if reason := why_not_stoppable(model, self.fit_params, validate=True):
                    raise ValueError(
                        f"early_stopping=True cannot stop {type(last_step(model)).__name__}: "
                        f"{reason}. Change that, or set early_stopping=False."
                    )
        return any(self._settings(params) is not None for params in examples)

    def prepare(self, candidate: Candidate) -> None:
        """Mark a new candidate to find its rounds, if it is to."""
        if candidate.is_as_given and self.mode is not True:
            return
        if (settings := self._settings(candidate.fit_setting)) is not None:
            candidate.finds_rounds, candidate.fixed = True, settings | candidate.fixed

    def _settings(self, params: Params) -> Params | None:
        """Return what else a setting needs in order to stop early, or None if it will not."""
        if not self.mode:
            return None
        model = configured(self.estimator, params)
        adapter, prefix = adapter_of(last_step(model)), last_step_prefix(model)
        if adapter is None or why_not_stoppable(model, self.fit_params, validate=True):
            return None
        is_searched = any(prefix + name in params for name in adapter.aliases(adapter.ROUNDS))
        if self.mode == "auto" and (is_searched or adapter.name_in_use(adapter.ROUNDS)):
            return None
        return {prefix + name: value for name, value in adapter.settings_for_stopping().items()}
