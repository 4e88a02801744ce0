name: gradient_boosting
_target_: beatshape.tabular
scale: false
clip: null
select: 1000
estimator:
  _target_: sklearn.ensemble.HistGradientBoostingClassifier
  max_iter: 150
  learning_rate: 0.08
  max_depth: 2
  min_samples_leaf: 5
  max_features: 0.1
  max_bins: 16
  early_stopping: false # it would hold out records, not patients
  class_weight: null # weights make its binning ten times slower; the threshold balances instead
  random_state: ${seed}
