"""The scikit-learn face. `DMPSORHSearchCV.fit`, in `estimator`, calls the rest in order."""
