"""What the environment says. Read at each call, so that a program can change it."""

import os
from pathlib import Path

import platformdirs


def database_url() -> str | None:
    """The user's own server, or None for the private database."""
    return os.environ.get("GPSSHADE_DATABASE_URL", "").strip() or None


def home() -> Path:
    """The folder of the private database and the caches."""
    folder = os.environ.get("GPSSHADE_HOME") or platformdirs.user_data_dir("gpsshade", False)
    return Path(folder).expanduser().resolve()


def offline() -> bool:
    return os.environ.get("GPSSHADE_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")
