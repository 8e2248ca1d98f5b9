"""The ``spiking-seq`` command. Heavy modules are imported only by the commands that use them."""

from spiking_seq.cli.entry import main

__all__ = ["main"]
