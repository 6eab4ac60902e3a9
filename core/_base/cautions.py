"""Marks a note where it is written, so that whoever shows it need not know its words."""


class Caution(str):
    """A note that changes what a result means."""


def reworded(note: str, text: str) -> str:
    """`text` in place of `note`, and a caution if that was one. Any edit of a `Caution` gives a plain string."""
    return Caution(text) if isinstance(note, Caution) else text
