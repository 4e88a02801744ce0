# An example pipeline to adapt to your own study; see docs/tracking.md.
# It depends on parts of the package, and not on all of it. Some files there are outputs of
# training/dvc.yaml, and DVC would try to train those first, which needs the databases.
vars:
  - out: outputs/dvc
  - shared: --config-dir outputs/dvc/conf data=pipeline beats.cache=outputs/dvc/cache

stages:
  data:
    cmd: python experiments/pipeline/fetch.py ${data} ${patients} ${out}/conf
    deps:
      - experiments/pipeline/fetch.py
      - src/beatshape/datasets
      - src/beatshape/simulate
      - src/beatshape/version.py
    outs:
      - data/${data}:
          cache: false
          persist: true # a download goes on from where it stopped
      - ${out}/conf:
          cache: false

  features:
    # extract's exit code counts the unusable records, which the later stages list and leave out.
    cmd: >-
      beatshape extract data/${data} --features ${features}
      --cache ${out}/cache --output ${out}/features.parquet
      || test -s ${out}/features.parquet
    deps:
      - data/${data}
      - conf/features
      - src/beatshape/beats/analysis.py
      - src/beatshape/extraction
      - src/beatshape/features
      - src/beatshape/methods
      - src/beatshape/records
      - src/beatshape/version.py
    outs:
      - ${out}/cache:
          cache: false
      - ${out}/features.parquet

  compare:
    cmd: >-
      beatshape compare ${shared} model=${model} evaluation.repeats=${repeats} seed=${seed}
      "compare.features=[${compare}]" output=${out}/compare
    deps: &learning
      - data/${data}
      - ${out}/conf
      - ${out}/features.parquet
      - conf
      - src/beatshape/evaluation
      - src/beatshape/models/learners
      - src/beatshape/pipeline
      - src/beatshape/report
      - src/beatshape/tasks
      - src/beatshape/version.py
    outs:
      - ${out}/compare

  tune:
    cmd: >-
      beatshape tune ${shared} model=${model} evaluation.repeats=${repeats} seed=${seed}
      features=${tune} search.trials=${trials} output=${out}/tune
    deps: *learning
    outs:
      - ${out}/tune

  report:
    cmd: python experiments/pipeline/summarise.py ${out}
    deps:
      - experiments/pipeline/summarise.py
      - ${out}/compare
      - ${out}/tune
    outs:
      - ${out}/report.html
    metrics:
      - ${out}/metrics.json:
          cache: false

plots:
  - ${out}/compare/figures/forest.png
  - ${out}/tune/figures/roc.png
  - ${out}/tune/trials.csv:
      template: scatter
      x: trial
      y: inner_auc
