"""The papers' experiments, each giving its claims with our values, and a figure."""

from beatshape.reproduce import knmk, phase, skeleton, spiral, topology
from beatshape.reproduce.claims import load_ptb_if_present

PAPERS = {
    "topology": topology.reproduce,
    "spiral": spiral.reproduce,
    "knmk": knmk.reproduce,
    "phase": phase.reproduce,
    "skeleton": skeleton.reproduce,
}

__all__ = ["PAPERS", "load_ptb_if_present"]
