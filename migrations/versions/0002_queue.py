"""Procrastinate's tables, in a schema of their own.

This takes the schema of the pinned Procrastinate. The migration that moves the pin must apply
Procrastinate's own migration files to databases that were made before it.
"""

from importlib.resources import files

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    cursor = op.get_bind().connection.cursor()
    cursor.execute("SHOW search_path")
    (ours,) = cursor.fetchall()[0]
    cursor.execute("SET search_path = gpsshade_queue")
    cursor.execute(files("procrastinate.sql").joinpath("schema.sql").read_text(encoding="utf-8"))
    cursor.execute("SELECT set_config('search_path', %s, false)", [ours])
