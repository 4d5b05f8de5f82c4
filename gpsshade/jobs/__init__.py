"""Ties orbits, surfaces, the engine and the store into area jobs."""
