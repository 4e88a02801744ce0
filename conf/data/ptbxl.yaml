_target_: beatshape.load_ptbxl
root: data/ptbxl
task: mi_vs_norm # or mi_vs_all, acute_mi, acute_mi_vs_all, superclasses, subclasses, diagnostic, rhythm, form, all, age, sex
rate: 100 # or 500
folds: null # or some of the ten, such as [1,2,3]
covariates: null # columns for features=covariates, such as [age,sex]
features: null # a table of features by record, for features=table
