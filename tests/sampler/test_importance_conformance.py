"""Optuna's own suite for importance evaluators."""

import pytest

from dmpsorh_tune import DMPSORHImportanceEvaluator

suite = pytest.importorskip("optuna.testing.pytest_importance", reason="needs a newer Optuna")


class TestEvaluator(
    suite.BasicImportanceEvaluatorTestCase,
    suite.ConditionalImportanceEvaluatorTestCase,
    suite.MultiObjectiveImportanceEvaluatorTestCase,
):
    @pytest.fixture
    def evaluator(self):
        return DMPSORHImportanceEvaluator
