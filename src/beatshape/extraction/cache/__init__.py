"""The feature store, and the form in which it keeps beats."""
