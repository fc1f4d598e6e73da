"""The native module's log, passed on to the logger `ringfed`."""

import logging

from . import _native

logger = logging.getLogger("ringfed")


def flush() -> None:
    for level, text in _native.take_logs():
        logger.log(level, "%s", text)
