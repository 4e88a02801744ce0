uri: mlflow.db # the path of an SQLite file
experiment: beatshape
