waveform:
  _target_: beatshape.Waveform
  step: 0.01
  before: 0.2
  after: 0.5
