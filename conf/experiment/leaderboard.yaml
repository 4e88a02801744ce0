# @package _global_
# For `compare`: the papers, our extensions, the baselines and the rival models on all of PTB-XL.
defaults:
  - override /data: ptbxl
  - override /evaluation: official

data:
  task: superclasses
compare:
  features:
    - lean
    - compact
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
    - rhythm
    - waveform
    - wavelet_sym5
    - demographics
    - minirocket
  models: [auto, resnet]
  also: [minirocket/ridge]
  ablations: false
  reference: ${compare.features[0]}
  sizes: [50, 100, 300, 1000, 3000]
  curves: ["${compare.features[0]}", papers, clinical, minirocket, resnet]
