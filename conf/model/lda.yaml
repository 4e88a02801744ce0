name: lda
_target_: beatshape.tabular
scale: true
clip: null
select: 500 # the covariance of thousands of columns would take minutes
estimator:
  _target_: sklearn.discriminant_analysis.LinearDiscriminantAnalysis
  solver: lsqr
  shrinkage: 0.5
  priors: [0.5, 0.5]
