"""`python -m meta_adapters.bench` is the `meta-adapters` command."""

import sys

from meta_adapters.cli import main

if __name__ == "__main__":
    sys.exit(main())
