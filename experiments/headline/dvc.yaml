# From the checkout: dvc repro experiments/headline/dvc.yaml
vars:
  - out: outputs/headline
  - runs:
      superclasses: data=ptbxl data.task=superclasses evaluation=official
      subclasses: data=ptbxl data.task=subclasses evaluation=official
      diagnostic: data=ptbxl data.task=diagnostic evaluation=official
      mi_vs_all: data=ptbxl data.task=mi_vs_all evaluation=official decision.sensitivity=0.85
      transfer: experiment=transfer
      ptb: data=ptb

stages:
  data:
    wdir: ../..
    cmd:
      - python experiments/pipeline/fetch.py ptb 0 ${out}/conf
      - python experiments/pipeline/fetch.py ptbxl 0 ${out}/conf
    outs:
      - ${out}/conf:
          cache: false

  run:
    foreach: ${runs}
    do:
      wdir: ../..
      cmd: beatshape run ${item} model.large.learned_columns=false output=${out}/${key}
      deps:
        - ${out}/conf
        - data/ptb
        - data/ptbxl
        - conf
        - src/beatshape
      outs:
        - ${out}/${key}:
            cache: false

  acute:
    wdir: ../..
    cmd: python experiments/headline/acute.py data/ptbxl
    deps:
      - ${out}/conf
      - data/ptb
      - data/ptbxl
      - conf
      - src/beatshape
      - experiments/headline/acute.py
    outs:
      - experiments/headline/acute.csv:
          cache: false

  table:
    wdir: ../..
    cmd: python experiments/headline/collect.py ${out}
    deps:
      - experiments/headline/collect.py
      - ${out}/superclasses
      - ${out}/subclasses
      - ${out}/diagnostic
      - ${out}/mi_vs_all
      - ${out}/transfer
      - ${out}/ptb
    outs:
      - experiments/headline/results.csv:
          cache: false
      - experiments/headline/mimics.csv:
          cache: false
      - experiments/headline/subgroups.csv:
          cache: false
      - experiments/headline/roc.png:
          cache: false
