"""Scoring a fitted model as it is on other patients, and recalibrating it to them."""

from beatshape.evaluation.validation.validate import Validation, validate

__all__ = ["Validation", "validate"]
