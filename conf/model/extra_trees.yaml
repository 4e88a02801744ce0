name: extra_trees
_target_: beatshape.tabular
scale: false
clip: null
select: 1500
estimator:
  _target_: sklearn.ensemble.ExtraTreesClassifier
  n_estimators: 200
  criterion: entropy
  max_features: 0.1
  min_samples_leaf: 2
  class_weight: balanced
  random_state: ${seed}
