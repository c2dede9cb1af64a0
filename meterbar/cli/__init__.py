"""The command line. Each command is a thin call of one public function."""

import gc
import os
import sys
from collections.abc import Sequence

import meterbar
from meterbar.cli.parser import build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 failed or not converged, 2 bad input, 130 interrupted."""
    meterbar._use_one_thread()
    # Start-up is a third of a solve. pydantic would search every installed package for plugins,
    # and the collector would walk the libraries' objects again and again as they load.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    gc.set_threshold(200_000)
    from meterbar.cli.running import run

    status = run(build_parser(), sys.argv[1:] if arguments is None else list(arguments))
    gc.freeze()  # and once more on the way out
    return status
