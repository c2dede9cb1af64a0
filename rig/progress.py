"""Progress of long work. It goes to the logger "meterbar", which the command line shows."""

import logging

_LOGGER = logging.getLogger("meterbar")


def progress(message: str) -> None:
    _LOGGER.info(message)
