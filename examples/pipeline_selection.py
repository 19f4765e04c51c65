"""Choose a pipeline's steps and tune them, all within one budget."""

from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from dmpsorh_tune import DMPSORHSearchCV

pipeline = Pipeline([("scale", StandardScaler()), ("reduce", "passthrough"), ("model", SVC())])
alternatives = [
    {"model": [SVC()], "model__C": (1e-2, 1e3, "log"), "model__gamma": (1e-5, 1.0, "log")},
    {
        "reduce": [PCA()],
        "reduce__n_components": (2, 25),
        "model": [RidgeClassifier()],
        "model__alpha": (1e-2, 1e3, "log"),
    },
    {"model": [DecisionTreeClassifier(random_state=0)], "model__max_depth": (1, 12)},
]
search = DMPSORHSearchCV(pipeline, alternatives, n_iter=40, scoring="roc_auc", random_state=0)
search.fit(*load_breast_cancer(return_X_y=True))

print(f"ROC AUC {search.best_score_:.4f} with\n{search.best_estimator_}")
