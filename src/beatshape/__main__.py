"""``python -m beatshape``."""

import sys

from beatshape.cli.main import console

if __name__ == "__main__":
    sys.exit(console())
