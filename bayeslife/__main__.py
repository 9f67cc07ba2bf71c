"""`python -m bayeslife`."""

import sys

from bayeslife.cli import main

if __name__ == "__main__":
    sys.exit(main())
