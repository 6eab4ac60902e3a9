"""Marks a note where it is written, so that whoever shows it need not know its words."""


class Caution(str):
    """A note that changes what a result means."""
