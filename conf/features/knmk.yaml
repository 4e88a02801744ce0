knmk:
  _target_: beatshape.Knmk
  order: 8
  max_scale: 0.0566
  scales: 32
