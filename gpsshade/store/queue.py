"""Tasks for the workers."""

from collections.abc import Iterator
from contextlib import contextmanager

from gpsshade.store.connection import Database, one

SCHEMA = "gpsshade_queue"

_RESCUING = 0x6770_7306  # an advisory lock


def defer(db: Database, task: str, job_id: int, blocks: list[int] | None = None) -> None:
    """One task for the job, or one for each of those blocks."""
    db.execute("SELECT defer(%s, %s, %s::integer[])", [task, job_id, blocks])


def is_empty(db: Database) -> bool:
    query = f"SELECT FROM {SCHEMA}.procrastinate_jobs WHERE status IN ('todo', 'doing') LIMIT 1"
    return not db.execute(query).rowcount


@contextmanager
def turn_to_rescue(db: Database) -> Iterator[bool]:
    """Whether no other worker is looking for stalled tasks."""
    with db.transaction():
        yield one(db, "SELECT pg_try_advisory_xact_lock(%s) AS ours", [_RESCUING])["ours"]
