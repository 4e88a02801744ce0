_target_: beatshape.load_simulated
patients: 60
seed: 0
min_quality: null # fair leaves out the records of poor signal quality, and good the fair ones too
corrections: null # verdicts.csv from a run's review.html, or a list of such tables
