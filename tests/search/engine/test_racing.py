import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dmpsorh_tune.tuning.racing import Race, stages
from tests.search.fakes import run

RACE = {"racing": True, "cv": 5, "wobble": 0.002, "n_iter": 40}


def test_hopeless_candidates_are_dropped_marked_and_never_best(strategy, fits):
    with warnings.catch_warnings(action="error"):
        search = run(strategy=strategy, refit=False, **RACE)
    results = search.cv_results_
    folds = np.column_stack([results[f"split{i}_test_score"] for i in range(5)])
    dropped, ranks = results["dropped"], results["rank_test_score"]
    assert_array_equal(dropped, np.isnan(folds).any(axis=1))
    assert_array_equal(dropped, np.isnan(results["mean_test_score"]))
    assert len(fits) == np.isfinite(folds).sum() < 0.75 * folds.size
    assert ranks[dropped].min() > ranks[~dropped].max()
    assert search.best_score_ == folds[~dropped].mean(axis=1).max() > -0.01


def test_a_callable_refit_cannot_pick_a_dropped_candidate():
    search = run(refit=lambda results: int(np.argmin(results["mean_test_score"])), **RACE)
    means = search.cv_results_["mean_test_score"]
    assert means[search.best_index_] == np.nanmin(means)


def test_a_hard_fold_does_not_count_against_a_candidate():
    def score(model, X):
        return model.score(X) - 10 * (X[0, 0] == 0)

    plain, hard = run(**RACE), run(scoring=score, **RACE)
    assert_array_equal(plain.cv_results_["dropped"][:9], hard.cv_results_["dropped"][:9])
    assert hard.best_score_ > -2.01


def test_one_fold_leaves_nothing_to_race():
    search = run(racing=True, cv=[(np.arange(20), np.arange(20, 30))])
    assert not search.cv_results_["dropped"].any()


@pytest.mark.parametrize(
    ("n", "expected"), [(1, [1]), (5, [1, 2, 3, 4, 5]), (10, [1, 2, 3, 4, 6, 9, 10])]
)
def test_stages_end_with_all_folds(n, expected):
    assert stages(n) == expected


def test_near_copies_of_the_best_do_not_make_a_different_candidate_hopeless():
    others = 0.88 + 0.03 * np.random.default_rng(0).normal(size=(6, 5))
    race = Race(np.vstack([np.full((4, 5), 0.92), others]))
    assert not race.is_hopeless(np.array([0.90]))
    assert race.is_hopeless(np.array([0.80]))
    assert race.error(1) > race.error(4) > race.error(5) == 0
