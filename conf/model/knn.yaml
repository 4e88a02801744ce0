name: knn
_target_: beatshape.tabular
scale: true
clip: null
select: 500
estimator:
  _target_: sklearn.neighbors.KNeighborsClassifier
  n_neighbors: 7 # it has no class weights; the balanced threshold does their work
  weights: distance
