# @package _global_
# Train on PTB-XL and test on PTB.
defaults:
  - override /data: ptbxl
  - override /test: ptb
