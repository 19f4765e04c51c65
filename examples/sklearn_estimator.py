"""Tune a support-vector classifier, and score the winner on data that the search never saw."""

from sklearn.datasets import load_digits
from sklearn.model_selection import train_test_split
from sklearn.svm import SVC

from dmpsorh_tune import DMPSORHSearchCV

X_train, X_test, y_train, y_test = train_test_split(*load_digits(return_X_y=True), random_state=0)
space = {"C": (1e-3, 1e3, "log"), "gamma": (1e-5, 1.0, "log"), "kernel": ["rbf", "poly"]}
search = DMPSORHSearchCV(SVC(), space, n_iter=25, cv=3, n_jobs=-1, verbose=1, random_state=0)
search.fit(X_train, y_train)

print("Best settings:", search.best_params_)
print(f"Accuracy: {search.best_score_:.4f} validated, {search.score(X_test, y_test):.4f} on test")
