# Makes the tables of README.md in this folder. From the checkout: dvc repro experiments/dvc.yaml
# The databases are expected in data/; see that page. Only the committed tables are outputs, so
# `dvc status` can tell in any clone which of them the code has outdated.
vars:
  - out: outputs/experiments
  - official: data=ptbxl evaluation=official
  - screen: beatshape screen features=papers "screen.adjust=[age,sex]" data=ptbxl "data.folds=[1,2,3,4,5,6,7,8]" test=ptb

stages:
  headline:
    foreach:
      superclasses: data=ptbxl data.task=superclasses evaluation=official
      subclasses: data=ptbxl data.task=subclasses evaluation=official
      diagnostic: data=ptbxl data.task=diagnostic evaluation=official
      rhythm: data=ptbxl data.task=rhythm evaluation=official
      form: data=ptbxl data.task=form evaluation=official
      all: data=ptbxl data.task=all evaluation=official
      age: data=ptbxl data.task=age evaluation=official
      sex: data=ptbxl data.task=sex evaluation=official
      transfer: experiment=transfer
      ptb: data=ptb
    do:
      wdir: ..
      cmd:
        - beatshape run ${item} output=${out}/${key}
        - python experiments/headline/collect.py ${out}/${key}
      deps: [data/ptb, data/ptbxl, experiments/headline/collect.py, conf, src/beatshape]
      outs:
        - experiments/headline/${key}.csv: {cache: false}

  infarction:
    wdir: ..
    cmd:
      - beatshape run ${official} data.task=mi_vs_all decision.sensitivity=0.85 output=${out}/mi_vs_all
      - python experiments/headline/collect.py ${out}/mi_vs_all
      - python experiments/infarction/collect.py ${out}/mi_vs_all data/ptbxl
    deps: [data/ptbxl, experiments/headline/collect.py, experiments/infarction/collect.py, conf, src/beatshape]
    outs:
      - experiments/headline/mi_vs_all.csv: {cache: false}
      - experiments/infarction/mimics.csv: {cache: false}
      - experiments/infarction/subgroups.csv: {cache: false}

  point_score:
    wdir: ..
    cmd:
      - beatshape run ${official} data.task=mi_vs_all model=score output=${out}/point_score
      - python experiments/headline/collect.py ${out}/point_score
      - cp ${out}/point_score/points.csv ${out}/point_score/stability.csv ${out}/point_score/totals.csv experiments/point_score
    deps: [data/ptbxl, experiments/headline/collect.py, conf, src/beatshape]
    outs:
      - experiments/headline/point_score.csv: {cache: false}
      - experiments/point_score/points.csv: {cache: false}
      - experiments/point_score/stability.csv: {cache: false}
      - experiments/point_score/totals.csv: {cache: false}

  leaderboard:
    wdir: ..
    cmd:
      - beatshape compare experiment=leaderboard output=${out}/leaderboard/superclasses
      - beatshape compare experiment=leaderboard data.task=mi_vs_all output=${out}/leaderboard/mi_vs_all
      - beatshape compare experiment=leaderboard data.task=mi_vs_norm test=ptb compare.sizes=null output=${out}/leaderboard/transfer
      - python experiments/leaderboard/collect.py ${out}/leaderboard
    deps: [data/ptb, data/ptbxl, experiments/leaderboard/collect.py, conf, src/beatshape]
    outs:
      - experiments/leaderboard/curves.csv: {cache: false}
      - experiments/leaderboard/curves.png: {cache: false}
      - experiments/leaderboard/differences.csv: {cache: false}
      - experiments/leaderboard/leaderboard.csv: {cache: false}

  landmarks:
    wdir: ..
    cmd:
      - python training/delineator/held_out.py data/ludb data/qtdb data/chapman data/chapman-measurements.csv
      - python experiments/landmarks/benchmark.py data/ludb
      - python experiments/landmarks/agreement.py data/chapman data/chapman-measurements.csv data/qtdb
    deps:
      - data/chapman
      - data/chapman-measurements.csv
      - data/ludb
      - data/qtdb
      - experiments/landmarks/agreement.py
      - experiments/landmarks/benchmark.py
      - experiments/landmarks/ludb.py
      - experiments/landmarks/peers.py
      - training/delineator
      - src/beatshape
    outs:
      - experiments/landmarks/agreement.csv: {cache: false}
      - experiments/landmarks/bland_altman_chapman.png: {cache: false}
      - experiments/landmarks/bland_altman_qtdb.png: {cache: false}
      - experiments/landmarks/results.csv: {cache: false}

  papers:
    wdir: ..
    cmd:
      - beatshape reproduce --ptb data/ptb --output ${out}/papers
      - cp ${out}/papers/*.csv ${out}/papers/*.png experiments/papers
    deps: [data/ptb, conf, src/beatshape]
    outs:
      - experiments/papers/knmk.csv: {cache: false}
      - experiments/papers/knmk.png: {cache: false}
      - experiments/papers/phase.csv: {cache: false}
      - experiments/papers/phase.png: {cache: false}
      - experiments/papers/skeleton.csv: {cache: false}
      - experiments/papers/skeleton.png: {cache: false}
      - experiments/papers/spiral.csv: {cache: false}
      - experiments/papers/spiral.png: {cache: false}
      - experiments/papers/topology.csv: {cache: false}
      - experiments/papers/topology.png: {cache: false}

  screen:
    wdir: ..
    cmd:
      - ${screen} output=${out}/screen_health
      - ${screen} data.task=mi_vs_all test.task=mi_vs_all output=${out}/screen_others
      - python experiments/screen/collect.py ${out}
    deps: [data/ptb, data/ptbxl, experiments/screen/collect.py, conf, src/beatshape]
    outs:
      - experiments/screen/against_health.csv: {cache: false}
      - experiments/screen/against_others.csv: {cache: false}
      - experiments/screen/summary.csv: {cache: false}

  cost:
    wdir: ..
    cmd: python experiments/design/cost.py data/ptbxl
    deps: [data/ptbxl, experiments/design/cost.py, conf, src/beatshape]
    outs:
      - experiments/design/cost.csv: {cache: false}

  fresh_infarct:
    wdir: ..
    cmd: cd training && python -m fresh_infarct.study ../data/ptbxl ../data/mimic ../data/chapman ../.beatshape-cache
    deps: [data/chapman, data/mimic, data/ptbxl, training/fresh_infarct, training/shipped.py, conf, src/beatshape]
    outs:
      - experiments/fresh_infarct/results.csv: {cache: false}

  windows:
    wdir: ..
    cmd: python experiments/windows/steadiness.py data/ptb-original data/ptb
    deps: [data/ptb, data/ptb-original, experiments/windows/steadiness.py, conf, src/beatshape]
    outs:
      - experiments/windows/steadiness.csv: {cache: false}

  chapman:
    wdir: ..
    cmd: python experiments/elsewhere/chapman.py data/chapman
    deps: [data/chapman, experiments/elsewhere/chapman.py, conf, src/beatshape]
    outs:
      - experiments/elsewhere/chapman.csv: {cache: false}

  small:
    wdir: ..
    cmd: python experiments/elsewhere/small.py data/ptbxl data/chapman .beatshape-cache
    deps: [data/chapman, data/ptbxl, experiments/elsewhere/small.py, conf, src/beatshape]
    outs:
      - experiments/elsewhere/small.csv: {cache: false}

  recalibration:
    wdir: ..
    cmd: python experiments/elsewhere/recalibration.py data/ptbxl .beatshape-cache
    deps: [data/ptbxl, experiments/elsewhere/recalibration.py, conf, src/beatshape]
    outs:
      - experiments/elsewhere/recalibration.csv: {cache: false}

  rare_class:
    wdir: ..
    cmd: python experiments/rare_class/study.py data/chapman
    deps: [data/chapman, experiments/rare_class/study.py, conf, src/beatshape]
    outs:
      - experiments/rare_class/results.csv: {cache: false}

  incident_af:
    wdir: ..
    cmd: python experiments/incident_af/study.py data/ptbxl .beatshape-cache
    deps: [data/ptbxl, experiments/incident_af/study.py, conf, src/beatshape]
    outs:
      - experiments/incident_af/results.csv: {cache: false}

  change:
    wdir: ..
    cmd: python experiments/change/study.py data/ptbxl
    deps: [data/ptbxl, experiments/change/study.py, conf, src/beatshape]
    outs:
      - experiments/change/results.csv: {cache: false}

  evidence:
    wdir: ..
    cmd: python experiments/evidence/walls.py data/ptbxl
    deps: [data/ptbxl, experiments/evidence/walls.py, conf, src/beatshape]
    outs:
      - experiments/evidence/results.csv: {cache: false}

  spoiled:
    wdir: ..
    cmd: python experiments/spoiled/spoil.py data/ptbxl data/ptb
    deps: [data/ptb, data/ptbxl, experiments/spoiled/spoil.py, conf, src/beatshape]
    outs:
      - experiments/spoiled/results.csv: {cache: false}

  misleading:
    wdir: ..
    cmd: python experiments/spoiled/misleading.py data/ptbxl data/chapman
    deps: [data/chapman, data/ptbxl, experiments/spoiled/misleading.py, conf, src/beatshape]
    outs:
      - experiments/spoiled/misleading.csv: {cache: false}

  lost_leads:
    wdir: ..
    cmd: python experiments/spoiled/lost_leads.py data/ptbxl
    deps: [data/ptbxl, experiments/spoiled/lost_leads.py, conf, src/beatshape]
    outs:
      - experiments/spoiled/lost_leads.csv: {cache: false}

  grades:
    wdir: ..
    cmd: python experiments/quality/grades.py data/quality data/quality/grades.csv data/ptb data/mimic
    deps: [data/mimic, data/ptb, data/quality, experiments/quality/grades.py, conf, src/beatshape]
    outs:
      - experiments/quality/grades.csv: {cache: false}

  pages:
    wdir: ..
    cmd: python experiments/quality/pages.py data/ptbxl
    deps: [data/ptbxl, experiments/quality/pages.py, conf, src/beatshape]
    outs:
      - experiments/quality/pages.csv: {cache: false}

  paired_test:
    wdir: ..
    cmd: python experiments/trust/simulate.py
    deps: [experiments/trust/simulate.py, conf, src/beatshape]
    outs:
      - experiments/trust/results.csv: {cache: false}

  nulls:
    wdir: ..
    cmd: python experiments/trust/nulls.py
    deps: [experiments/trust/nulls.py, conf, src/beatshape]
    outs:
      - experiments/trust/nulls.csv: {cache: false}

  intervals:
    wdir: ..
    cmd: python experiments/trust/intervals.py
    deps: [experiments/trust/intervals.py, experiments/trust/simulate.py, conf, src/beatshape]
    outs:
      - experiments/trust/intervals.csv: {cache: false}

  added_value:
    wdir: ..
    cmd: python experiments/trust/added_value.py
    deps: [experiments/trust/added_value.py, experiments/trust/simulate.py, conf, src/beatshape]
    outs:
      - experiments/trust/added_value.csv: {cache: false}
