# @package _global_
# For `compare`: the papers, our extensions, the baselines and the opponents on all of PTB-XL.
defaults:
  - override /data: ptbxl
  - override /evaluation: official

data:
  task: superclasses
compare:
  features:
    - default
    - all
    - papers
    - topology
    - topology_paper
    - spiral
    - spiral_paper
    - knmk
    - knmk_paper
    - phase
    - phase_paper
    - skeleton
    - skeleton_paper
    - clinical
    - clinical+papers
    - clinical+all
    - waveform
    - wavelet_sym5
    - demographics
    - minirocket
  models: [auto, resnet]
  also: [minirocket/ridge]
  ablations: false
  reference: default
  sizes: [50, 100, 300, 1000, 3000]
  curves: [default, papers, clinical, minirocket, resnet]
