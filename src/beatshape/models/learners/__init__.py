"""The routines that the estimators fit with."""
