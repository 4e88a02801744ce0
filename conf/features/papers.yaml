defaults:
  - topology_paper
  - spiral_paper
  - knmk_paper
  - phase_paper
  - skeleton_paper
