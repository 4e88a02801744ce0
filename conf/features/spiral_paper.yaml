spiral_paper:
  _target_: beatshape.AsPublished
  family:
    _target_: beatshape.SpiralBeam
    detail: medium
    lift: 0.1
    references: 32
    random_state: ${seed}
