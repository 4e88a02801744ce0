# From the checkout: dvc repro training/dvc.yaml
vars:
  - conf: outputs/training

stages:
  data:
    wdir: ..
    cmd:
      - python experiments/pipeline/fetch.py ptbxl 0 ${conf}
      - python experiments/pipeline/fetch.py ptb 0 ${conf}
    deps:
      - experiments/pipeline/fetch.py
    outs:
      - ${conf}:
          cache: false

  delineator:
    wdir: ..
    cmd: python training/delineator/train.py data/ludb data/qtdb data/chapman data/chapman/measurements.csv
    deps:
      - data/chapman
      - data/ludb
      - data/qtdb
      - experiments/landmarks/ludb.py
      - src/beatshape/beats/landmark_inputs.py
      - src/beatshape/beats/landmark_network.py
      - training/delineator
    outs:
      - src/beatshape/beats/landmark_network.npz:
          cache: false
      - outputs/delineator:
          cache: false

  usual_change:
    wdir: ..
    cmd: python training/usual_change.py data/ptbxl
    deps:
      - ${conf}
      - data/ptbxl
      - training/usual_change.py
      - src/beatshape/beats
      - src/beatshape/features
      - src/beatshape/methods
    outs:
      - src/beatshape/pretrained/usual_change.csv:
          cache: false

  prior:
    wdir: ..
    cmd: python training/prior.py data/ptbxl
    deps:
      - ${conf}
      - data/ptbxl
      - training/prior.py
      - src/beatshape/beats
      - src/beatshape/features
      - src/beatshape/methods
      - src/beatshape/models/learners
    outs:
      - src/beatshape/models/prior.npz:
          cache: false

  shipped:
    wdir: ..
    cmd: python training/shipped.py data/ptbxl data/ptb
    deps:
      - ${conf}
      - data/ptb
      - data/ptbxl
      - conf
      - constraints.txt
      - training/fresh_infarct
      - training/model_card.md.jinja
      - training/model_card.py
      - training/shipped.py
      # The whole package but the weights, which a stage cannot both read and write.
      - src/beatshape/__init__.py
      - src/beatshape/__main__.py
      - src/beatshape/_compat
      - src/beatshape/_utils
      - src/beatshape/beats
      - src/beatshape/cli
      - src/beatshape/config
      - src/beatshape/datasets
      - src/beatshape/errors.py
      - src/beatshape/evaluation
      - src/beatshape/extraction
      - src/beatshape/features
      - src/beatshape/inspection
      - src/beatshape/linking
      - src/beatshape/measurements
      - src/beatshape/methods
      - src/beatshape/models
      - src/beatshape/persistence
      - src/beatshape/pipeline
      - src/beatshape/pretrained/__init__.py
      - src/beatshape/pretrained/contradictions.py
      - src/beatshape/pretrained/interpretation.py
      - src/beatshape/pretrained/normal.py
      - src/beatshape/pretrained/shipped.py
      - src/beatshape/pretrained/statements.csv
      - src/beatshape/pretrained/statements.py
      - src/beatshape/pretrained/usual_change.py
      - src/beatshape/records
      - src/beatshape/report
      - src/beatshape/reproduce
      - src/beatshape/simulate
      - src/beatshape/splitting.py
      - src/beatshape/tables
      - src/beatshape/tasks
      - src/beatshape/tracking.py
      - src/beatshape/version.py
    outs:
      - src/beatshape/pretrained/weights:
          cache: false
