name: score
_target_: beatshape.PointScore
columns: 10 # at most
cuts: 3 # at most, in each column
