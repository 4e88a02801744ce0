defaults:
  - topology
  - spiral
  - knmk
  - phase
  - skeleton
