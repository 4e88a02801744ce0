"""Features that were computed elsewhere."""

from beatshape.features.covariates import Covariates


class Table(Covariates):
    """Each record's ``table``: its row of the file that ``data.features`` names."""

    name = "table"
    _remedy = "name a table of features by record with data.features"
