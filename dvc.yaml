vars:
  - out: outputs/dvc
  - shared: --config-dir outputs/dvc/conf data=pipeline beats.cache=outputs/dvc/cache

stages:
  data:
    cmd: python experiments/pipeline/fetch.py ${data} ${patients} ${out}/conf
    deps:
      - experiments/pipeline/fetch.py
      - src/beatshape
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
      - src/beatshape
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
      - src/beatshape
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
