"""The page's figures, for notebooks and scripts."""

from quakelens._name_clash import require_ours

require_ours("dashboard")

from dashboard.plots.results import plot, save_figure  # noqa: E402

__all__ = ["plot", "save_figure"]
