_target_: beatshape.Protocol
scheme: leave_one_out
resamples: 2000
seed: ${seed}
