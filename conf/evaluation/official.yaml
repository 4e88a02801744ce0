_target_: beatshape.Protocol
scheme: official
resamples: 2000
seed: ${seed}
