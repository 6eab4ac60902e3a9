"""One visitor's settings, catalog and selection, and their URL."""
