defaults:
  - _self_
  - data: simulated
  - test: null # a second database: train on all of `data`, test on this
  - extra: null # another database, added to every training set
  - features: lean
  - model: auto
  - evaluation: kfold
  - search: models
  - tracking: local
  - compute: local
  - experiment: null
  - override hydra/job_logging: none # standard output is kept for tables
  - override hydra/hydra_logging: none

seed: 0
output: null # by default a folder under outputs/, named after the settings

beats:
  _target_: beatshape.BeatExtractor
  leads: null # all twelve, or a list such as [I,II]
  start: 0.0 # seconds
  duration: 10.0
  windows: 1 # a longer record's features are the medians over up to so many windows
  rate: 500.0 # hertz
  lowpass: 40.0
  vcg: false
  cache: .beatshape-cache

# Set at most one of the first three. With none, sensitivity and specificity are made equal.
decision:
  sensitivity: null
  specificity: null
  threshold: null
  calibrate: true
  inner_folds: 3
  class_rule: likeliest # among three or more classes; or balanced, which favours the rare ones
  likely_specificity: null # sets the level `likely` of a rare, urgent finding, such as 0.97

compare:
  features: [topology, spiral, knmk, phase, skeleton, waveform, wavelet, clinical, demographics, all]
  models: null # by default the one that `model` names
  also: null # further entries, such as [minirocket/ridge]
  ablations: true
  reference: null # the entry that the others are compared with; by default `all`
  sizes: null # numbers of training patients for learning curves, such as [50,100,300]
  draws: 3
  curves: null # the entries that get a curve; by default all

screen:
  adjust: null # covariates to adjust for, such as [age,sex]

# For validate alone.
trained: null # a run's folder, or a list of them in which `shipped` may stand; by default `shipped`
target: null # the model's target to score against the data's outcome, if their names differ
recalibrate: false

hydra:
  run:
    dir: ${beatshape_folder:run} # `output`, or its default
  sweep:
    dir: ${beatshape_folder:sweep}
    subdir: ${beatshape_folder:job} # the job's number, or with no `output` its default folder
  output_subdir: null # the output has its own config.yaml
