"""The programs with which 0.4.0 wrote the fixtures named after it. Neither may change."""

from sklearn.linear_model import Ridge

from tests.released_0_3 import X, Y, booster, network, search


def listed_models(**options):
    options = {"n_iter": 5, "ensemble": 3, "predict_time_limit": 1.0, **options}
    return search([Ridge(), booster().set_params(learning_rate=0.5, num_leaves=3)], **options).fit(
        X, Y
    )


def improved_network(**options):
    return search(network(), **{"time_budget": 2, "patience": 3, **options}).fit(X, Y)
