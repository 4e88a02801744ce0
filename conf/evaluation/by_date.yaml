_target_: beatshape.Protocol
scheme: by_date
by: date
test_share: 0.25 # the share of the patients, those with the latest dates, that is tested
resamples: 2000
seed: ${seed}
