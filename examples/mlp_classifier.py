"""Tune the layers and the training of scikit-learn's neural network."""

import warnings

from sklearn.datasets import load_digits
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from dmpsorh_tune import DMPSORHSearchCV

warnings.simplefilter("ignore", ConvergenceWarning)  # the budget of epochs is deliberate
X, y = load_digits(return_X_y=True)
space = {
    "hidden_layer_sizes": [(32,), (128,), (64, 32), (128, 64)],
    "activation": ["relu", "tanh"],
    "learning_rate_init": (1e-4, 1e-1, "log"),
    "alpha": (1e-6, 1.0, "log"),
    "batch_size": (32, 256, "log"),
}
network = MLPClassifier(max_iter=20, random_state=0)
search = DMPSORHSearchCV(network, space, n_iter=25, cv=3, racing=True, n_jobs=-1, random_state=0)
search.fit(X / 16, y)

print(f"Accuracy {search.best_score_:.4f} with {search.best_params_}")
