"""What a reader expects of a table, by which the table is found in its file."""

import re
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa

from core._io.cells import Shape, is_value
from core._io.headings import Vocabulary, fold


@dataclass(frozen=True, eq=False)
class TableKind:
    """A kind of table, such as stations or picks. Override the methods for the habits of particular programs.

    Attributes
    ----------
    vocabulary
        The headings and units that it may have.
    keys
        The header is the line that names all the roles of one of these groups.
    required
        The roles that it must have.
    optional
        The roles that a row may leave off its end, and that are passed over if their unit is unknown.
    labels
        The roles that hold text.
    large
        The roles whose numbers reach the thousands in our own unit, so that 1,381 may be a whole number.
    unbounded
        The roles that may be infinite.
    least_values
        How many numbers and times tell a row from a line of prose.
    names_may_be_marked
        Whether a line that starts with # and has every cell is a row, and not a comment.
    own_header
        How the files of this kind that QuakeLens writes begin. Their text is taken exactly as it stands.
    """

    vocabulary: Vocabulary
    keys: tuple[tuple[str, ...], ...]
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    large: tuple[str, ...] = ()
    unbounded: tuple[str, ...] = ()
    least_values: int = 1
    names_may_be_marked: bool = False
    own_header: tuple[str, ...] = ()

    def key_among(self, meanings: list[str | None]) -> tuple[str, ...]:
        """The first group of `keys` that is complete, or none."""
        return next((key for key in self.keys if set(key) <= set(meanings)), ())

    def may_be_header(self, line: str) -> bool:
        """A quick test, before the line is cut in every way."""
        return self._key_words.search(re.sub(r"[\W_]+", "", fold(line))) is not None

    def is_header(self, cells: list[str]) -> bool:
        meanings = [self.vocabulary.name_of(cell).meaning for cell in cells]
        return bool(self.key_among(meanings)) and sum(map(is_value, cells)) < 2

    def is_role(self, meaning: str | None) -> bool:
        """Whether a column of this meaning is one that the reader is after."""
        return meaning not in (None, "words")

    def may_be_row(self, line: str) -> bool:
        """Whether a line with the right number of cells is a row, even if they are not what they should be."""
        return True

    def table_lines(self, lines: pa.Array) -> pa.Array:
        """The lines, with those blanked that belong to something else than the table."""
        return lines

    def adapt(self, shape: Shape) -> None:
        """Give a shape the rules of the layout that its headings show."""

    def implied_shape(self, rows: list[list[str]], delimiter: str) -> Shape | None:
        """The shape of a known layout that rows without headings fit."""
        return None

    def allow_short_rows(self, shape: Shape, meanings: list[str | None]) -> None:
        """Say how many cells a row needs. As found, it may leave off only free text."""
        needed = [at for at, meaning in enumerate(meanings) if self.is_role(meaning) and meaning not in self.optional]
        shape.least, shape.blank_ends = max(needed, default=0) + 1, True

    @cached_property
    def _key_words(self) -> re.Pattern[str]:
        return re.compile("|".join(word for key in self.keys for word in self.vocabulary.spellings[key[0]]))
