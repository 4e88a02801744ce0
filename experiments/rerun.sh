#!/usr/bin/env bash
# Reruns the published studies: experiments/rerun.sh DATA [STUDY...]
# DATA holds the folders ptb, ptbxl, ludb, chapman, qtdb, quality and mimic.
# The tables and figures here are replaced.
set -euo pipefail
data=$(cd "${1:?give the folder that holds the databases}" && pwd)
shift
cd "$(dirname "$0")/.."
out=outputs/experiments
studies=("$@")
[ $# -gt 0 ] || studies=(leaderboard design questions incident_af statements elsewhere screen spoiled evidence ablations papers landmarks quality change trust)

for study in "${studies[@]}"; do
  case $study in
    design)
      python experiments/design/parts.py "$data/ptbxl"
      python experiments/design/size.py "$data/ptbxl"
      python experiments/design/cost.py "$data/ptbxl"
      ;;
    leaderboard)
      board=(beatshape compare experiment=leaderboard data.root="$data/ptbxl")
      "${board[@]}" output=outputs/leaderboard/superclasses
      "${board[@]}" data.task=mi_vs_all output=outputs/leaderboard/mi_vs_all
      "${board[@]}" data.task=mi_vs_norm test=ptb test.root="$data/ptb" compare.sizes=null \
        output=outputs/leaderboard/transfer
      python experiments/leaderboard/collect.py outputs/leaderboard
      ;;
    questions)
      shapes=(beatshape run features=shapes +beats.atrial_waves=true)
      official=("${shapes[@]}" data=ptbxl data.root="$data/ptbxl" evaluation=official)
      "${official[@]}" data.task=age model.large.shortlist=null output=$out/age
      "${official[@]}" data.task=sex model.large.shortlist=null output=$out/sex
      "${official[@]}" data.task=mi_vs_all model=score output=$out/score
      python experiments/questions/collect.py $out
      python experiments/questions/classes.py "$data/chapman"
      ;;
    incident_af) python experiments/incident_af/study.py "$data/ptbxl" .beatshape-cache ;;
    statements)
      python experiments/statements/tasks.py "$data/ptbxl" .beatshape-cache $out/statements
      python experiments/statements/families.py "$data/ptbxl" .beatshape-cache
      python experiments/statements/chapman.py "$data/chapman"
      python experiments/statements/causes.py "$data/ptbxl"
      ;;
    elsewhere)
      python experiments/elsewhere/shift.py "$data/ptbxl" "$data/chapman" $out/elsewhere
      python experiments/elsewhere/controls.py "$data/ptbxl" "$data/chapman" $out/elsewhere
      python experiments/elsewhere/small.py "$data/ptbxl" "$data/chapman" $out/elsewhere/cache
      python experiments/elsewhere/recalibration.py "$data/ptbxl" $out/elsewhere/cache
      ;;
    screen)
      screen=(beatshape screen features=papers "screen.adjust=[age,sex]" data=ptbxl)
      screen+=(data.root="$data/ptbxl" "data.folds=[1,2,3,4,5,6,7,8]" test=ptb test.root="$data/ptb")
      "${screen[@]}" output=$out/screen_health
      "${screen[@]}" data.task=mi_vs_all test.task=mi_vs_all output=$out/screen_others
      python experiments/screen/collect.py $out
      ;;
    spoiled)
      python experiments/spoiled/spoil.py "$data/ptbxl" "$data/ptb"
      python experiments/spoiled/misleading.py "$data/ptbxl" "$data/chapman"
      python experiments/spoiled/lost_leads.py "$data/ptbxl"
      ;;
    evidence) python experiments/evidence/walls.py "$data/ptbxl" ;;
    papers)
      beatshape reproduce --ptb "$data/ptb" --output $out/papers
      cp $out/papers/*.{csv,png} experiments/papers
      ;;
    ablations) python experiments/ablations/ablations.py "$data/ptbxl" ;;
    trust)
      python experiments/trust/simulate.py
      python experiments/trust/nulls.py
      python experiments/trust/intervals.py
      python experiments/trust/added_value.py
      ;;
    fresh_infarct) (cd training && python -m fresh_infarct.study "$data/ptbxl" "$data/mimic" "$data/chapman" ../.beatshape-cache) ;;
    windows) python experiments/windows/steadiness.py "$data/ptb-original" "$data/ptb" ;;
    change) python experiments/change/study.py "$data/ptbxl" ;;
    quality)
      python experiments/quality/grades.py "$data/quality" "$data/quality/grades.csv" "$data/ptb" "$data/mimic"
      python experiments/quality/pages.py "$data/ptbxl"
      ;;
    landmarks) # after training/delineator/train.py
      python experiments/landmarks/benchmark.py "$data/ludb"
      python experiments/landmarks/agreement.py "$data/chapman" "$data/chapman/measurements.csv" "$data/qtdb"
      ;;
    *) echo "unknown study $study" >&2; exit 2 ;;
  esac
done
