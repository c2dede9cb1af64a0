"""The command line. Each command is a thin call of one public function."""

import gc
import sys
from collections.abc import Sequence

import meterbar
from meterbar.cli.parser import build_parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 1 failed or not converged, 2 bad input, 130 interrupted."""
    meterbar._use_one_thread()
    # The libraries make a million long-lived objects as they load. Collecting less often spares
    # a tenth of a solve's time.
    gc.set_threshold(200_000)
    from meterbar.cli.running import run

    return run(build_parser(), sys.argv[1:] if arguments is None else list(arguments))
