"""Optuna's own suite. Most of its cases end within the start-up, so it also runs without one."""

import pytest

from dmpsorh_tune import DMPSORHSampler

suite = pytest.importorskip("optuna.testing.pytest_samplers", reason="needs a newer Optuna")


class Samplers:
    @pytest.fixture(params=[None, 0, 2], ids="startup={}".format)
    def sampler(self, request, strategy):
        return lambda: DMPSORHSampler(seed=0, strategy=strategy, n_startup_trials=request.param)


class TestBasic(Samplers, suite.BasicSamplerTestCase):
    pass


class TestRelative(Samplers, suite.RelativeSamplerTestCase):
    pass


class TestMultiObjective(Samplers, suite.MultiObjectiveSamplerTestCase):
    pass
