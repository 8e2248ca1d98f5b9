"""``python -m spiking_seq`` is ``spiking-seq``."""

import sys

from spiking_seq.cli import main

sys.exit(main())
