_target_: beatshape.load_challenge
root: ???
target: null # age, sex, or diagnoses by code or abbreviation, such as [AF,AFL,NSR]
kind: null # binary, multilabel, multiclass or regression; by default what the values show
covariates: null # columns for features=covariates, such as [age,sex]
features: null # a table of features by record, for features=table
