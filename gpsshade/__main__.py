"""`python -m gpsshade`, for where the script is not on the PATH."""

from importlib import import_module

import_module("gpsshade.cli.main").main()
