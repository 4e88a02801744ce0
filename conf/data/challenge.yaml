_target_: beatshape.load_challenge
root: ???
target: null # age, sex, another field of the headers, or diagnoses by code or abbreviation, such as [AF,AFL,NSR]
kind: null # binary, multilabel, multiclass or regression; by default inferred from the values
covariates: null # columns for features=covariates, such as [age,sex]
features: null # a table of features by record, or [a.csv,b.npy], for features=table
missing: null # codes for a missing value, such as [999,-9]
detection_limits: null # limit or half, to take <0.01 as a number
min_quality: null # fair leaves out the records of poor signal quality, and good the fair ones too
corrections: null # verdicts.csv from a run's review.html, or a list of such tables
