"""Functions and views, applied in the order of their file names by `db migrate`."""
