"""`python -m relbayes`."""

import sys

from relbayes.cli import main

if __name__ == "__main__":
    sys.exit(main())
