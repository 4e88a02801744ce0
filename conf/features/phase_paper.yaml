phase_paper:
  _target_: beatshape.AsPublished
  family:
    _target_: beatshape.PhasePortrait
    early: 0.03
