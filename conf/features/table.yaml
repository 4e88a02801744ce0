table: # the file that data.features names
  _target_: beatshape.Table
