"""Objectives made up at random, with all the untidiness of those that people write."""

import random
import zlib
from collections import Counter, deque

import optuna
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from dmpsorh_tune import DMPSORHSampler

N_TRIALS = 36
leaves = st.sampled_from(
    ["int", "int", "choice", "float", "dependent", "changing", "prune", "fail"]
)


def nest(inner):
    blocks = st.lists(inner, max_size=2)
    return st.tuples(st.sampled_from(["branch", "loop", "either"]), blocks, blocks)


programs = st.lists(st.recursive(leaves, nest, max_leaves=5), min_size=2, max_size=4)


def chance(*key):
    return zlib.crc32(repr(key).encode()) / 2**32


def execute(block, trial, path="p"):
    """Ask for a block's parameters. Each adds to the loss its distance from a place of its own."""
    loss = 0.0

    def ask(name, low, high):
        value = (trial.suggest_float if isinstance(low, float) else trial.suggest_int)(
            name, low, high
        )
        assert low <= value <= high
        nonlocal loss
        loss += (value / 6 - chance(name)) ** 2
        return value

    for index, statement in enumerate(block):
        name = f"{path}.{index}"
        match statement:
            case "int":
                ask(name, 0, 5)
            case "float":
                ask(f"{name} float", 0.0, 6.0)
            case "choice":
                loss += chance(name, trial.suggest_categorical(name, ["a", "b", None]))
            case "dependent":
                ask(f"{name} below", 0, ask(name, 0, 5))
            case "changing":
                ask(name, *[(0, 3), (2, 2), (1, 6)][min(trial.number // 12, 2)])
            case "prune":
                trial.report(loss, len(trial.params) * 1000 + int(1000 * chance(name)))
                if chance(name, trial.params) < 0.3:
                    raise optuna.TrialPruned
            case "fail":
                if chance(name, trial.params) < 0.2:
                    raise ArithmeticError
            case ("branch", left, right):
                side = trial.suggest_categorical(name, ["left", "right"])
                loss += execute(left if side == "left" else right, trial, f"{name}.{side}")
            case ("loop", body, _):
                for turn in range(ask(name, 1, 3)):
                    loss += execute(body, trial, f"{name}.{turn}")
            case ("either", body, _):
                if any(trial.suggest_categorical(name + f, [False, True]) for f in "ab"):
                    loss += execute(body, trial, name)
    return loss


class Dice:
    """A trial that answers at random."""

    def __init__(self, rng, number):
        self.rng, self.number, self.params = rng, number, {}

    def suggest_categorical(self, name, choices):
        return self.params.setdefault(name, self.rng.choice(choices))

    def suggest_int(self, name, low, high):
        return self.suggest_categorical(name, range(low, high + 1))

    def suggest_float(self, name, low, high):
        return self.params.setdefault(name, self.rng.uniform(low, high))

    def report(self, value, step):
        pass


def outcome(program, trial):
    try:
        return {"values": execute(program, trial)}
    except optuna.TrialPruned:
        return {"state": optuna.trial.TrialState.PRUNED}
    except ArithmeticError:
        return {"state": optuna.trial.TrialState.FAIL}


def count_settings(program):
    """Return at least how many settings there are, when the ranges are narrowest."""
    rng = random.Random(0)
    trials = [Dice(rng, 12) for _ in range(500)]
    for trial in trials:
        outcome(program, trial)
    return len({str(trial.params) for trial in trials})


@pytest.mark.slow
@settings(max_examples=60, phases=[Phase.generate])  # shrinking would take minutes
@given(programs, st.sampled_from(["guided", "direct"]), st.sampled_from([1, 3]), st.integers(0, 9))
def test_any_objective_is_searched_soundly(program, strategy, n_workers, seed):
    shared = {"storage": optuna.storages.InMemoryStorage(), "study_name": "s"}
    workers = [
        optuna.create_study(
            sampler=DMPSORHSampler(seed=seed, strategy=strategy), load_if_exists=True, **shared
        )
        for _ in range(n_workers)
    ]
    running = deque()
    for number in range(N_TRIALS):
        worker = workers[number % n_workers]
        if len(running) == n_workers:
            trial, result = running.popleft()
            worker.tell(trial, **result)
        trial = worker.ask()
        running.append((trial, outcome(program, trial)))

    trials = workers[0].trials
    if count_settings(program) >= N_TRIALS:
        # It may take a repeat to learn that a range depends on another, or a failure is no chance.
        counts = Counter(str(trial.params) for trial in trials)
        assert max(counts.values()) <= 2
        assert len(counts) >= N_TRIALS - 4
        if not any(word in str(program) for word in ["dependent", "changing", "prune", "fail"]):
            assert len(counts) == N_TRIALS
    for name in {name for trial in trials for name in trial.params if "float" in name}:
        values = [trial.params[name] for trial in trials if name in trial.params]
        assert 3.0 not in values
        assert len(values) < 6 or len(set(values)) > 2
