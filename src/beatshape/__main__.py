"""``python -m beatshape``."""

import sys

from beatshape.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
