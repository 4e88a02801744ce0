# Makes every trained file of the package. From the checkout: dvc repro training/dvc.yaml
# The databases are expected in data/; see experiments/README.md.
stages:
  delineator:
    # The smallest change of the inputs gives other weights, and every other result rests on them.
    frozen: true
    wdir: ..
    cmd: python training/delineator/train.py data/ludb data/qtdb data/chapman data/chapman-measurements.csv
    deps:
      - data/chapman
      - data/chapman-measurements.csv
      - data/ludb
      - data/qtdb
      - experiments/landmarks/ludb.py
      - src/beatshape/beats/landmark_inputs.py
      - src/beatshape/beats/landmark_network.py
      - training/delineator
    outs:
      - src/beatshape/beats/landmark_network.npz: {cache: false}

  compact:
    # Users' tables and saved models have these columns, so they must not change.
    frozen: true
    wdir: ..
    cmd: python training/compact.py data/ptbxl
    deps:
      - data/ptbxl
      - training/compact.py
    outs:
      - src/beatshape/features/compact.txt: {cache: false}

  checks:
    wdir: ..
    cmd:
      - python training/plausibility.py data/ptbxl data/chapman
      - python training/distortions.py data/ptbxl data/chapman
    deps:
      - data/chapman
      - data/ptbxl
      - training/distortions.py
      - training/plausibility.py
      - src/beatshape/datasets
      - src/beatshape/methods
      - src/beatshape/models/learners
      - src/beatshape/records
      - src/beatshape/simulate
      # All of beats/ but the file that this stage writes.
      - src/beatshape/beats/__init__.py
      - src/beatshape/beats/amplitudes.py
      - src/beatshape/beats/analysis.py
      - src/beatshape/beats/annotations.py
      - src/beatshape/beats/atrial.py
      - src/beatshape/beats/atrial_waves.py
      - src/beatshape/beats/beats.py
      - src/beatshape/beats/delineation.py
      - src/beatshape/beats/detection.py
      - src/beatshape/beats/false_beats.py
      - src/beatshape/beats/filtering.py
      - src/beatshape/beats/flutter.py
      - src/beatshape/beats/grade.py
      - src/beatshape/beats/highpass.py
      - src/beatshape/beats/landmark_inputs.py
      - src/beatshape/beats/landmark_network.npz
      - src/beatshape/beats/landmark_network.py
      - src/beatshape/beats/landmarks.py
      - src/beatshape/beats/listing.py
      - src/beatshape/beats/networks.py
      - src/beatshape/beats/pacing.py
      - src/beatshape/beats/pages.py
      - src/beatshape/beats/plausibility.py
      - src/beatshape/beats/quality.py
      - src/beatshape/beats/sampling.py
      - src/beatshape/beats/selection.py
      - src/beatshape/beats/steps.py
      - src/beatshape/beats/vcg.py
      - src/beatshape/beats/windows.py
    outs:
      # The package loads this file while it is retrained, so DVC must not remove it first.
      - src/beatshape/beats/plausibility.npz: {cache: false, persist: true}

  usual_change:
    wdir: ..
    cmd: python training/usual_change.py data/ptbxl
    deps:
      - data/ptbxl
      - training/usual_change.py
      - src/beatshape/beats
      - src/beatshape/datasets
      - src/beatshape/extraction
      - src/beatshape/features
      - src/beatshape/measurements
      - src/beatshape/methods
      - src/beatshape/records
    outs:
      - src/beatshape/pretrained/usual_change.csv: {cache: false, persist: true}

  prior:
    wdir: ..
    cmd: python training/prior.py data/ptbxl
    deps:
      - data/ptbxl
      - training/prior.py
      - conf/features
      - src/beatshape/beats
      - src/beatshape/datasets
      - src/beatshape/extraction
      - src/beatshape/features
      - src/beatshape/methods
      - src/beatshape/models/learners
      - src/beatshape/models/prior.py
      - src/beatshape/records
    outs:
      - src/beatshape/models/prior.npz: {cache: false, persist: true}

  shipped:
    wdir: ..
    cmd:
      - python training/shipped.py data/ptbxl
      - python training/score_shipped.py data/ptbxl data/ptb
    deps:
      - data/ptb
      - data/ptbxl
      - conf
      - constraints.txt
      - training/fresh_infarct/forest.py
      - training/fresh_infarct/injuries.py
      - training/model_card.md.jinja
      - training/model_card.py
      - training/score_shipped.py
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
      - src/beatshape/pretrained/weights: {cache: false, persist: true}
