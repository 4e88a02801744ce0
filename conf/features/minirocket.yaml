minirocket:
  _target_: beatshape.MiniRocket
  kernels: 10000
  random_state: ${seed}
  beat:
    _target_: beatshape.Waveform
    step: 0.005
    before: 0.2
    after: 0.5
