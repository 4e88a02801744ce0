"""Labelled collections of records: PTB, PTB-XL, a user's folder, and a simulated cohort."""

from beatshape.datasets.challenge import load_challenge
from beatshape.datasets.dataset import Dataset
from beatshape.datasets.folder import load_folder
from beatshape.datasets.ptb import load_ptb
from beatshape.datasets.ptbxl import load_ptbxl
from beatshape.datasets.simulated import load_simulated

__all__ = ["Dataset", "load_challenge", "load_folder", "load_ptb", "load_ptbxl", "load_simulated"]
