"""`python -m flowgraphs.cli` is the `tinsic` command."""

import sys

from flowgraphs.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
