skeleton_paper:
  _target_: beatshape.AsPublished
  family:
    _target_: beatshape.Skeleton
    min_strength: 0.02
