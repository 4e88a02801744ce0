_target_: beatshape.Protocol
scheme: by_group
by: site # each of this column's values is left out in turn
min_patients: 1 # groups with fewer are left out together
resamples: 2000
seed: ${seed}
