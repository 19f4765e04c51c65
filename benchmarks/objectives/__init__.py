"""Several objectives: the hypervolume of the Pareto front."""
