"""Keeping and sharing work: studies, reports and scripts. All follow from what the tabs declare."""
