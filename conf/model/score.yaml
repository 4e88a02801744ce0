name: score
_target_: beatshape.PointScore
columns: 10 # the most features in the score
cuts: 3 # the most cut-points in each column
