demographics:
  _target_: beatshape.Demographics
