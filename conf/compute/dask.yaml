_target_: beatshape.DaskCompute
address: null # a scheduler, such as tcp://host:8786; by default a local cluster is started
jobs: -1
progress: true
