uri: mlflow.db # the path of an SQLite file, or of a folder for one
experiment: beatshape
signals: false # whether to log review.html, which holds patients' ECGs
