"""The Optuna importance evaluator."""

from collections.abc import Callable

import numpy as np
from optuna import Study
from optuna.importance import BaseImportanceEvaluator
from optuna.trial import FrozenTrial, TrialState

from dmpsorh_tune._pickles import public
from dmpsorh_tune.sampler.outcomes import Observations
from dmpsorh_tune.tuning.model import importances, single_threaded
from dmpsorh_tune.tuning.space import is_unused


@public
class DMPSORHImportanceEvaluator(BaseImportanceEvaluator):
    """An Optuna importance evaluator that learns from pruned trials as well as complete ones.

    It fits a Gaussian process to the trials, with an estimate of the final value for each pruned
    one. A parameter is as important as the predictions move when its values are shuffled. The
    study may come from any sampler and pruner, and may have conditional parameters.

    With a ``target``, only complete trials are used, since a learning curve says nothing about
    it. With several objectives and no ``target``, the objectives count equally.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    >>> study.optimize(lambda t: t.suggest_float("x", 0, 9) + t.suggest_float("y", 0, 1), 20)
    >>> evaluator = DMPSORHImportanceEvaluator()
    >>> list(optuna.importance.get_param_importances(study, evaluator=evaluator))
    ['x', 'y']
    """

    def evaluate(
        self,
        study: Study,
        params: list[str] | None = None,
        *,
        target: Callable[[FrozenTrial], float] | None = None,
    ) -> dict[str, float]:
        """Return each parameter's share of the variation, the largest first."""
        seen = Observations(study)
        losses = seen.losses
        if target:
            losses = np.array(
                [[target(t) if t.state is TrialState.COMPLETE else np.nan] for t in seen.trials]
            )
        known = np.isfinite(losses).all(axis=-1)
        if not known.any():
            return {}
        points = seen.points[known]
        with single_threaded():
            shares = np.mean(
                [importances(seen.space, points, loss, -np.inf) for loss in losses[known].T], axis=0
            )
        names = seen.space.names
        found = {names[i]: float(shares[i]) for i in np.argsort(-shares)}
        found = {n: s for n, s in found.items() if not is_unused(points[:, names.index(n)]).all()}
        if unknown := set(params or ()) - found.keys():
            raise ValueError(
                f"No trial with a value has the parameters {sorted(unknown)}. "
                f"Give params a list of names from {list(found)}."
            )
        return {name: share for name, share in found.items() if params is None or name in params}
