knmk_paper:
  _target_: beatshape.AsPublished
  family:
    _target_: beatshape.Knmk
    order: 8
    max_scale: 0.0566
    scales: 32
