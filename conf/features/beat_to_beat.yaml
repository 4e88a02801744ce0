beat_to_beat:
  _target_: beatshape.BeatToBeat
  lead: II
