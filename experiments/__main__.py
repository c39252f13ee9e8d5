"""``python -m fusedbench.experiments`` is the ``fusedbench`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
