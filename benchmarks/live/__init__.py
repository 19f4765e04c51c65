"""Live cross-validation: real models, the same folds and budget for every tuner."""
