"""Progress messages. The command line shows them; scripts enable the ``nhqc_plugin`` logger."""

import logging

LOGGER = logging.getLogger("nhqc_plugin")


def progress(message: str) -> None:
    LOGGER.info("%s", message)
