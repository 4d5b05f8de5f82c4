"""Shadows, horizons, DOP and summaries. Arrays in, arrays out."""
