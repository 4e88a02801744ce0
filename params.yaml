data: simulated # or ptb, or ptbxl: downloaded into data/<name> unless a copy is there
patients: 60 # of the simulated cohort
features: topology+spiral+knmk+phase+skeleton+clinical # measured once, for the later stages
compare: topology,spiral,knmk,phase,skeleton,clinical,all
tune: all
model: logistic
repeats: 1
trials: 10
seed: 0
