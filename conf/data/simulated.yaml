_target_: beatshape.load_simulated
patients: 60
seed: 0
