"""From bytes to text to a table to typed columns, within the limits on size. Every reader stands on it."""

import core.catalogs  # noqa: F401  The reader of tables still asks it for the layouts of agencies.
