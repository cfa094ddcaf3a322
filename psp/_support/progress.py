"""How the library tells a waiting user what it is doing. Programs see it as the logger `psp`, at INFO."""

import logging

announce = logging.getLogger("psp").info
