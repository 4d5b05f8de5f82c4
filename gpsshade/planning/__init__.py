"""Points, their skies, and the order to visit them in."""
