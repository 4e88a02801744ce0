_target_: beatshape.load_ptb
root: data/ptb
task: mi_vs_healthy # or mi_vs_all, localisation
covariates: null # columns for features=covariates, such as [age,sex]
features: null # a table of features by record, for features=table
