_target_: beatshape.Protocol
scheme: given
by: split # a column of train, validation and test, or of folds
resamples: 2000
seed: ${seed}
