_target_: beatshape.Protocol
scheme: by_date
by: date
test_share: 0.25 # of the patients, the latest
resamples: 2000
seed: ${seed}
