"""Moment and local magnitudes of small earthquakes."""
