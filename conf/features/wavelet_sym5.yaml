wavelet_sym5:
  _target_: beatshape.Wavelet
  wavelet: sym5
  levels: 4
