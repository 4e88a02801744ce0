"""Hydra configuration groups, shipped in the wheel as ``beatshape.conf``."""
