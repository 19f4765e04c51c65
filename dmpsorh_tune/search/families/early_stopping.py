"""Which candidates of a family find their own number of rounds or epochs."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from dmpsorh_tune.search.any_estimator import configured, nesting_of
from dmpsorh_tune.search.candidates import Candidate, Params
from dmpsorh_tune.search.fitting import Workload
from dmpsorh_tune.search.several import prefixed
from dmpsorh_tune.search.training import Booster, Network, Trainer, trainer_of, why_not_stoppable


@dataclass
class EarlyStopping:
    """The argument ``early_stopping``, where "auto" is already False if it does not apply."""

    mode: bool | str
    workload: Workload
    #: Whether a fit has fallen back to a plain one. Later candidates then take their own steps.
    has_failed: bool = False

    def trainer(self, params: Params, *, validate: bool) -> Trainer | None:
        """Return the trainer of a setting that a deadline or, if `validate`, its score can stop."""
        model = configured(self.workload.estimator, params)
        fit_params = self.workload.for_setting(params).fit_params
        if self.has_failed or why_not_stoppable(model, fit_params, validate=validate):
            return None
        return trainer_of(nesting_of(model).model)

    def notice(self, candidate: Candidate) -> None:
        """Give up stopping, with one warning, if a fit of a candidate fell back to a plain one."""
        for fit in candidate.fits.values():
            if fit.fallback and not self.has_failed:
                self.has_failed = True
                warnings.warn(
                    f"Early stopping failed for the candidate {candidate.params}, with "
                    f"{fit.fallback}. Its model is fitted plainly from here on, for the rounds or "
                    "epochs that it is set to.",
                    UserWarning,
                    stacklevel=2,
                )

    def check(self, examples: Sequence[Params]) -> None:
        """Raise unless some settings are boosters or networks, and all of those can stop."""
        estimator = self.workload.estimator
        in_steps = [
            params
            for params in examples
            if isinstance(
                trainer_of(nesting_of(configured(estimator, params)).model), Booster | Network
            )
        ]
        for params in in_steps or examples:
            model = configured(estimator, params)
            fit_params = self.workload.for_setting(params).fit_params
            if reason := why_not_stoppable(model, fit_params, validate=True):
                raise ValueError(
                    f"early_stopping=True cannot stop {type(nesting_of(model).model).__name__}: "
                    f"{reason}. Change that, or set early_stopping=False."
                )

    def prepare(self, candidate: Candidate) -> None:
        """Mark a new candidate to find its steps, if it is to.

        The model as given stays as it is, but for a network under a time budget: all its epochs
        would take much of that.
        """
        trainer = self.finder(candidate.fit_setting)
        if trainer is None:
            return
        if not candidate.is_as_given or self.mode is True or self._is_timed_network(trainer):
            settings = prefixed(trainer.settings_for_stopping(), self._prefix(candidate.params))
            candidate.finds_steps, candidate.fixed = True, settings | candidate.fixed

    def finder(self, params: Params) -> Trainer | None:
        """Return the trainer of a setting that is to find its steps."""
        trainer = self.trainer(params, validate=True) if self.mode else None
        if trainer is None or self.mode is True:
            return trainer
        is_searched = bool(self._names_of_steps(trainer, params))
        is_set = trainer.name_in_use(trainer.STEPS) and not self._is_timed_network(trainer)
        return None if is_searched or is_set else trainer

    def without_steps(self, params: Params, searched: Sequence[str]) -> Params:
        """Return a setting less its number of steps, if that is to be found anew."""
        trainer = self.trainer(params, validate=True)
        names = self._names_of_steps(trainer, params) - set(searched) if trainer else set()
        rest = {name: value for name, value in params.items() if name not in names}
        return rest if names and self.finder(rest) else params

    def _is_timed_network(self, trainer: Trainer) -> bool:
        return self.workload.is_timed and isinstance(trainer, Network)

    def _names_of_steps(self, trainer: Trainer, params: Params) -> set[str]:
        prefix = self._prefix(params)
        return {prefix + name for name in trainer.aliases(trainer.STEPS)} & params.keys()

    def _prefix(self, params: Params) -> str:
        estimator = self.workload.estimator
        return nesting_of(configured(estimator, params), estimator).prefix
