"""The papers' generators, and a simulated 12-lead cohort built on one of them."""

from beatshape.simulate.cohort import simulate_record
from beatshape.simulate.gaussian import Cycle, Distortion, Noise, Wave, generate
from beatshape.simulate.soliton import soliton_beat, soliton_record
from beatshape.simulate.telegraph import telegraph

__all__ = [
    "Cycle",
    "Distortion",
    "Noise",
    "Wave",
    "generate",
    "simulate_record",
    "soliton_beat",
    "soliton_record",
    "telegraph",
]
