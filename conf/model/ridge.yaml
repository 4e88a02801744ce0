name: ridge # MiniRocket's usual classifier
_target_: beatshape.tabular
scale: true
clip: null
select: null
estimator:
  _target_: sklearn.linear_model.RidgeClassifier
  alpha: 3000.0
