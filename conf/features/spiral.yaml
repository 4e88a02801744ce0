spiral:
  _target_: beatshape.SpiralBeam
  detail: medium
  lift: 0.1
  references: 32
  random_state: ${seed}
