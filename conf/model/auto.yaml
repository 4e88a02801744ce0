defaults:
  - territories # its `estimator` is the model for small cohorts
  - ensemble@large
  - _self_

name: auto
_target_: beatshape.BySize
patients: 3000 # from this many training patients on, `large` is used
prior: true # with fewer patients, use a prior learned from PTB-XL's statements; never used on its folds 1-8
two_stage: true # covariates keep a model of their own, to which the ECG is added as one score
