# @package _global_
# For `compare`: the papers, our extensions, the baselines and the opponents on all of PTB-XL.
defaults:
  - override /data: ptbxl
  - override /evaluation: official

# As the published table was measured, so that a new entry can be set beside it.
beats:
  atrial_waves: true
model:
  large:
    shortlist: null

data:
  task: superclasses
compare:
  features:
    - shapes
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
  reference: shapes
  sizes: [50, 100, 300, 1000, 3000]
  curves: [shapes, papers, clinical, minirocket, resnet]
