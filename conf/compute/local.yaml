_target_: beatshape.Compute
jobs: -1 # one process per core
progress: true
