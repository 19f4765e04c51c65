"""The loss of the model that each tuner hands back, on rows that it never saw."""
