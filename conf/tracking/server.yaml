uri: ${oc.env:MLFLOW_TRACKING_URI}
experiment: beatshape
