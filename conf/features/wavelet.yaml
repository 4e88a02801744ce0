wavelet:
  _target_: beatshape.Wavelet
  wavelet: db4
  levels: 4
