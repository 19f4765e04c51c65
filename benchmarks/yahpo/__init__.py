"""YAHPO Gym's surrogates of real tuning tasks, which answer in under a millisecond."""
