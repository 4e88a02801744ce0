compact:
  _target_: beatshape.Compact
