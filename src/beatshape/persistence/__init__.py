"""Saving and loading models, with a file for each format."""
