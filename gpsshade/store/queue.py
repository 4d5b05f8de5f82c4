"""Tasks for the workers."""

from gpsshade.store.connection import Database


def defer(db: Database, task: str, job_id: int, blocks: list[int] | None = None) -> None:
    """One task for the job, or one for each of those blocks."""
    db.execute("SELECT defer(%s, %s, %s::integer[])", [task, job_id, blocks])
