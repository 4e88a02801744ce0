phase:
  _target_: beatshape.PhasePortrait
  early: 0.03
