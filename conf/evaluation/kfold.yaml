_target_: beatshape.Protocol
scheme: kfold
folds: 5
repeats: 3
resamples: 2000
seed: ${seed}
