skeleton:
  _target_: beatshape.Skeleton
  min_strength: 0.02
