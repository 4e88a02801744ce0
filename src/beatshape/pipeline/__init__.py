"""From records to answers: the feature table, the fitted models and the operating point."""
