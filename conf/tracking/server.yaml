uri: ${oc.env:MLFLOW_TRACKING_URI}
experiment: beatshape
signals: false # whether to log review.html, which holds patients' ECGs
