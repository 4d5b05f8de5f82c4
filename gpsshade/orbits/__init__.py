"""Orbit files in, satellite positions out. Knows no database."""
