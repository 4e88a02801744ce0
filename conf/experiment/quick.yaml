# @package _global_
# A first look, in a fraction of the time.
defaults:
  - override /model: logistic

evaluation:
  repeats: 1
  resamples: 200
search:
  trials: 6
