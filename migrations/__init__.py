"""Alembic migrations of the tables. A released one is never edited."""
