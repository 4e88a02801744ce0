defaults:
  - models
  - _self_

# Choices, not ranges: each new value measures every record again, and a repeated one is cached.
features:
  topology:
    min_depth: {choices: [0.01, 0.02, 0.05]}
    softness: {choices: [0.1, 0.3]}
  spiral:
    lift: {choices: [0.1, 0.5, 1.5]}
    references: {choices: [16, 32, 64]}
  knmk:
    order: {choices: [4, 6, 8]}
  phase:
    early: {choices: [0.02, 0.03, 0.04]}
  skeleton:
    min_strength: {choices: [0.01, 0.02, 0.05]}
  wavelet:
    wavelet: {choices: [db4, sym5, haar]}
