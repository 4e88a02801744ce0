covariates: # the columns that data.covariates names
  _target_: beatshape.Covariates
