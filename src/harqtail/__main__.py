"""``python -m harqtail``."""

import sys

from harqtail._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
