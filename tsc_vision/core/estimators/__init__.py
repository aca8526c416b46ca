"""The core as scikit-learn estimators."""
