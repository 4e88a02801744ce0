# From the checkout: dvc repro training/dvc.yaml
vars:
  - conf: outputs/training

stages:
  shipped:
    wdir: ..
    cmd:
      - python experiments/pipeline/fetch.py ptbxl 0 ${conf}
      - python experiments/pipeline/fetch.py ptb 0 ${conf}
      - python training/shipped.py data/ptbxl data/ptb
    deps:
      - conf
      - src/beatshape/beats
      - src/beatshape/features
      - src/beatshape/models
      - training/model_card.md.jinja
      - training/model_card.py
      - training/shipped.py
    outs:
      - src/beatshape/trained:
          cache: false
