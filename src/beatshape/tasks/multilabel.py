"""Several conditions, of which a record may have any."""

from beatshape.tasks.binary import Binary


class Multilabel(Binary):
    """A column of 0 and 1 for each target. The metrics are the targets' mean."""

    kind = "multilabel"
