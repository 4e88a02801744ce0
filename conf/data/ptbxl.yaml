_target_: beatshape.load_ptbxl
root: data/ptbxl
task: mi_vs_norm # or mi_vs_all, acute_mi, acute_mi_vs_all, superclasses, subclasses, diagnostic, rhythm, form, all, age, sex, incident_af
rate: 100 # or 500
folds: null # or some of the ten, such as [1,2,3]
covariates: null # columns for features=covariates, such as [age,sex]
features: null # a table of features by record, or [a.csv,b.npy], for features=table
missing: null # codes for a missing value, such as [999,-9]
detection_limits: null # limit or half, to take <0.01 as a number
horizon: null # days, for incident_af; by default 365
min_quality: null # fair leaves out the records of poor signal quality, and good the fair ones too
corrections: null # verdicts.csv from a run's review.html, or a list of such tables
