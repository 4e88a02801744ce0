_target_: beatshape.load_folder
root: ???
labels: null # by default the file called labels in root
target: null # the outcome's column, or [a,b] for several; by default label
kind: null # binary, multilabel, multiclass or regression; by default inferred from the values
covariates: null # columns for features=covariates, such as [age,sex]
features: null # a table of features by record, or [a.csv,b.npy], for features=table
positive: null # the label that means a case, if not 1, yes, MI or the like
fs: null # hertz, for tables that state no rate
unit: null # mV, uV or V, for files that state none
channels: null # the leads in their order, for files that name none, such as [I,II]
encoding: null # of the labels table
groups: null # its further columns for subgroups.csv; by default all with up to 20 values
record: null # the column that names the files, if its title is not a usual one; or row_order
patient: null # the column of the patient ids, if its title is not a usual one
missing: null # codes for a missing value: [999,-9], or by column {age:[999]}
sex_codes: null # such as {male:1,female:2}
detection_limits: null # limit or half, to take <0.01 as 0.01 or as 0.005
time: null # for a time to an event: the column of the time to it or to censoring, or of that date
horizon: null # the time by which to give the risk, in the same unit; for dates, in days
competing: null # a competing event: a value of the target's column, or a yes-or-no column
date: null # the column of the records' dates, from which an end date is counted; by default date
min_quality: null # fair leaves out the records of poor signal quality, and good the fair ones too
corrections: null # verdicts.csv from a run's review.html, or a list of such tables
