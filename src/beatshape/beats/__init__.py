"""From a record to its beats: filter, detect, align, average, delineate."""

from beatshape.beats.analysis import analyse
from beatshape.beats.beats import Beats, Waves
from beatshape.beats.listing import list_beats

__all__ = ["Beats", "Waves", "analyse", "list_beats"]
