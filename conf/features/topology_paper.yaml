topology_paper:
  _target_: beatshape.AsPublished
  family:
    _target_: beatshape.Topology
    max_scale: 0.15
    min_depth: 0.02
    softness: 0.3
    vocabulary: 64 # the type is all that it has, and real leads show hundreds
