import numpy as np

from dmpsorh_tune.tuning.stopped_early import estimate_stopped


def test_a_stopped_run_is_judged_by_how_well_and_how_far_it_ran():
    finished = [{0: 10.0 + i, 1: 5.0 + i} for i in range(5)]
    curves = [*finished, {0: 13.0}, {0: 20.0}, {0: 10.0, 1: 5.0}, {}]
    losses = estimate_stopped(np.array([1, 2, 3, 4, 5, *[np.nan] * 4]), curves)
    assert losses[7] == 1  # level with the leader when it was stopped
    assert losses[7] < losses[5] <= 5 < losses[6]
    assert np.isnan(losses[8])
