"""The programs with which 0.4.0 wrote fixtures/timed-0.4.0. Neither may change.

The files hold promotions, networks trained against the clock, and scores of parts of a fold.
"""

from sklearn.linear_model import Ridge

from tests.released_0_3 import booster, network, search, table


def promoted_booster(**options):
    return search(booster(), **{"time_budget": 3, "patience": 3, **options}).fit(*table(800))


def promoted_network(**options):
    return search(network(), **{"time_budget": 2, "patience": 3, **options}).fit(*table(800))


def timed_list(**options):
    options = {"time_budget": 3, "patience": 8, "ensemble": 3, **options}
    return search([Ridge(), booster(), network()], **options).fit(*table(800))
