"""`python -m xdma` is the `xdma` command."""

import sys

from xdma.cli import main

if __name__ == "__main__":
    sys.exit(main())
