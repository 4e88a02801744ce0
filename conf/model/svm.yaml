name: svm
_target_: beatshape.tabular
scale: true
clip: null
select: null
estimator:
  _target_: sklearn.svm.SVC
  C: 1.0
  kernel: rbf
  gamma: scale
  class_weight: balanced
