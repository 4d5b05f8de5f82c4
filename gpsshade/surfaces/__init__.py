"""Height files in, tiles of metres on a true grid out. Knows no database."""
