"""The Optuna face, which turns a study's trials into a space and a history."""
