"""One file a revision. The number that starts its name is the revision."""
