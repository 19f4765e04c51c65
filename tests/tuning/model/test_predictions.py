import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import DotProduct, Matern, WhiteKernel

from dmpsorh_tune.tuning.model.acquisition import log_expected_improvement
from dmpsorh_tune.tuning.model.gaussian_process import GaussianProcess
from dmpsorh_tune.tuning.model.likelihood import Evidence, fit_hyperparameters
from dmpsorh_tune.tuning.model.pareto import non_dominated
from dmpsorh_tune.tuning.model.priors import GLOBAL, LOCAL
from dmpsorh_tune.tuning.model.targets import constraint_targets, loss_targets, target_variances

UNORDERED = np.array([False, True, False])
# Three log length scales, two bends, the log variance and the log noise.
HYPERPARAMETERS = np.array([-1, 0.2, -0.5, 1.5, -0.7, 0.3, -4])
NOTHING = np.empty((0, 3))
each_prior = pytest.mark.parametrize("prior", [GLOBAL, LOCAL], ids=["global", "local"])


def sample(n, seed=0):
    rng = np.random.default_rng(seed)
    points = rng.random((n, 3))
    points[:, 1] = rng.integers(3, size=n) / 3
    points[::4, 2] = np.nan
    return points, rng.normal(size=n)


class Parabolas(DotProduct):
    """The trend's covariance, on the columns after the first five."""

    def __call__(self, X, Y=None, eval_gradient=False):
        return super().__call__(X[:, 5:], None if Y is None else Y[:, 5:])

    def diag(self, X):
        return super().diag(X[:, 5:])


@each_prior
def test_the_model_agrees_with_scikit_learns(prior):
    def embed(points):
        z = np.nan_to_num(points[:, [0, 2]] - 0.5)
        one_hot = (points[:, [1]] == np.arange(3) / 3) / np.sqrt(2)
        parabolas = [z * np.sqrt(6), (z**2 - 1 / 12) * np.sqrt(22.5)]
        return np.hstack([np.expm1(z * [1.5, -0.7]) / [1.5, -0.7], one_hot, *parabolas])

    (points, y), (queries, _) = sample(25), sample(10, seed=1)
    lengths = np.exp([-1, -0.5, 0.2, 0.2, 0.2, 50, 50, 50, 50])
    local = Matern(lengths, nu=2.5)
    kernel = np.exp(0.3) * local + WhiteKernel(np.exp(-4) + 1e-6)
    if prior is LOCAL:
        kernel += Parabolas(1.0)
    peer = GaussianProcessRegressor(kernel, optimizer=None).fit(embed(points), y)
    model = GaussianProcess(points, y, NOTHING, UNORDERED, HYPERPARAMETERS, prior=prior)
    assert_allclose(model.predict(queries), peer.predict(embed(queries), return_std=True), 1e-6)
    value, _ = Evidence(points, y, UNORDERED, prior=prior)(HYPERPARAMETERS)
    assert value + 12.5 * np.log(2 * np.pi) == pytest.approx(-peer.log_marginal_likelihood())


@each_prior
def test_the_gradient_agrees_with_finite_differences(prior):
    evidence = Evidence(*sample(25), UNORDERED, prior=prior)
    expected = optimize.approx_fprime(HYPERPARAMETERS, lambda h: evidence(h)[0], 1e-6)
    assert_allclose(evidence(HYPERPARAMETERS)[1], expected, rtol=1e-3)


def test_a_slope_is_followed_beyond_the_points():
    points, unordered = np.linspace(0, 0.4, 6)[:, None], np.array([False])
    short = np.array([-4.0, 0, -2, -4])  # a length scale that reaches no other point
    model = GaussianProcess(points, 1 - 5 * points[:, 0], points[:0], unordered, short, prior=LOCAL)
    assert model.predict(np.array([[0.7]]))[0] < -1


def test_a_parameter_without_effect_gets_a_long_length_scale():
    points, _ = sample(40)
    lengths = np.exp(fit_hyperparameters(points, np.sin(9 * points[:, 0]), UNORDERED)[:3])
    assert lengths[1:].min() > 10 * lengths[0]


def test_a_pending_point_lowers_the_doubt_and_leaves_the_mean():
    (points, y), (pending, _) = sample(10), sample(3, seed=1)
    before, after = (
        GaussianProcess(points, y, running, UNORDERED, HYPERPARAMETERS).predict(pending)
        for running in (NOTHING, pending)
    )
    assert_allclose(after[0], before[0])
    noise = np.exp(HYPERPARAMETERS[-1])  # of the evaluation, and at most as much again of its mean
    assert np.all(after[1] ** 2 < 2 * noise)
    assert np.all(after[1] ** 2 - noise < 0.5 * (before[1] ** 2 - noise))


def test_leaving_one_out_equals_refitting_without_it():
    points, y = sample(10)
    whole = GaussianProcess(points, y, sample(2, seed=1)[0], UNORDERED, HYPERPARAMETERS)
    rest = GaussianProcess(points[1:], y[1:], NOTHING, UNORDERED, HYPERPARAMETERS)
    assert_allclose(np.array(whole.leave_one_out())[:, :1], rest.predict(points[:1]), rtol=1e-6)


def test_expected_improvement_agrees_with_integration_and_keeps_its_order_far_out():
    for lead in (-3.0, 0.0, 1.5):
        expected = stats.norm(lead, 0.7).expect(lb=0)
        assert np.exp(log_expected_improvement(np.array(lead), 0.7)) == pytest.approx(
            expected, 1e-3
        )
    assert np.all(np.diff(log_expected_improvement(np.linspace(-1e3, 5, 9999), 1.0)) > 0)


def test_targets_keep_the_order_and_a_diverged_loss_does_not_flatten_the_rest():
    losses = np.array([0.1, 0.11, 0.12, 0.2, 0.3, 0.5, 1e30, 1e308])
    targets = loss_targets(losses, 0.25)
    assert np.all(np.diff(targets) > 0)
    assert targets[5] - targets[0] > 1


def test_targets_do_not_depend_on_units():
    losses = np.random.default_rng(0).lognormal(size=20)
    assert_allclose(loss_targets(1e-9 * losses, 0.25), loss_targets(500 * losses - 7, 0.25))


def test_constraint_targets_keep_feasibility():
    values = np.array([-np.inf, -2, 0, 1e-3, 5, np.inf])
    targets, limit = constraint_targets(values)
    assert_array_equal(targets < limit, values <= 0)


def test_the_front_holds_one_of_each_tie():
    losses = np.array([[1, 4], [2, 2], [2, 3], [4, 1], [2, 2], [5, 5]])
    assert sorted(losses[non_dominated(losses)].tolist()) == [[1, 4], [2, 2], [4, 1]]


def test_a_target_with_a_large_known_variance_is_all_but_left_out():
    (points, y), (queries, _) = sample(25), sample(10, seed=1)
    variances = np.r_[np.zeros(24), 1e9]
    doubting = GaussianProcess(points, y, NOTHING, UNORDERED, HYPERPARAMETERS, variances)
    without = GaussianProcess(points[:24], y[:24], NOTHING, UNORDERED, HYPERPARAMETERS)
    assert_allclose(doubting.predict(queries), without.predict(queries), atol=1e-6)


def test_errors_of_losses_are_carried_to_the_scale_of_the_targets():
    losses, errors = np.arange(5.0), np.array([0, 0, 0.5, 0, 0])
    assert_allclose(target_variances(losses, errors, 4 * losses), [0, 0, 4, 0, 0])
