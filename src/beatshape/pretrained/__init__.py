"""The shipped weights, their card and their loader."""
