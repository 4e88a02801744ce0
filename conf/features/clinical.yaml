clinical:
  _target_: beatshape.Clinical
