"""PostGIS: the only code that speaks SQL."""
