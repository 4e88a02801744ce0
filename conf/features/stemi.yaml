stemi:
  _target_: beatshape.StemiCriteria
