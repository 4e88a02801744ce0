_target_: beatshape.load_ptb
root: data/ptb
task: mi_vs_healthy # or mi_vs_all, localisation
