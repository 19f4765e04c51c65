"""Real tables, and the best model that each tuner finds on them in the same time."""
