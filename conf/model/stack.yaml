name: stack
_target_: beatshape.FamilyStack
shrinkage: 10.0
folds: 5
random_state: ${seed}
estimators:
  - _target_: beatshape.tabular
    scale: false
    estimator:
      _target_: sklearn.ensemble.ExtraTreesClassifier
      n_estimators: 100
      criterion: entropy
      class_weight: balanced
      random_state: ${seed}
