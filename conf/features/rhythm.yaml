rhythm:
  _target_: beatshape.Rhythm
