#!/usr/bin/env bash
# Reruns the published studies: experiments/rerun.sh DATA [STUDY...]
# DATA holds the folders ptb, ptbxl and ludb. The tables and figures here are replaced.
set -euo pipefail
data=$(cd "${1:?give the folder that holds ptb, ptbxl and ludb}" && pwd)
shift
cd "$(dirname "$0")/.."
out=outputs/experiments
studies=("$@")
[ $# -gt 0 ] || studies=(leaderboard design spoiled evidence ablations papers landmarks trust)

for study in "${studies[@]}"; do
  case $study in
    design)
      python experiments/design/parts.py "$data/ptbxl"
      python experiments/design/size.py "$data/ptbxl"
      ;;
    leaderboard)
      board=(beatshape compare experiment=leaderboard data.root="$data/ptbxl")
      "${board[@]}" output=outputs/leaderboard/superclasses
      "${board[@]}" data.task=mi_vs_all output=outputs/leaderboard/mi_vs_all
      "${board[@]}" data.task=mi_vs_norm test=ptb test.root="$data/ptb" compare.sizes=null \
        output=outputs/leaderboard/transfer
      python experiments/leaderboard/collect.py outputs/leaderboard
      ;;
    spoiled)
      python experiments/spoiled/spoil.py "$data/ptbxl" "$data/ptb"
      python experiments/spoiled/lost_leads.py "$data/ptbxl"
      ;;
    evidence) python experiments/evidence/walls.py "$data/ptbxl" ;;
    papers)
      beatshape reproduce --ptb "$data/ptb" --output $out/papers
      cp $out/papers/*.{csv,png} experiments/papers
      ;;
    ablations) python experiments/ablations/ablations.py "$data/ptbxl" ;;
    trust) python experiments/trust/simulate.py ;;
    landmarks) python experiments/landmarks/benchmark.py "$data/ludb" ;;
    *) echo "unknown study $study" >&2; exit 2 ;;
  esac
done
