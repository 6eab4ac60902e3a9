"""Whether two populations differ in b, in words."""

import numpy as np

from core import InputError
from core.statistics import UtsuTest, compare_b_values
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.plots.populations import Population, mc_text
from dashboard.tabs.statistics import results


def verdict(view: View, chosen: list[Population], *, with_notes: bool = False) -> str:
    """Utsu's test of A against B, or of A alone against all other events, at a common Mc."""
    if len(chosen) == 1:
        return ""
    names = [each.label.lower() or each.name for each in chosen[1:]]
    rows = [each.rows for each in chosen[1:]]
    if len(rows) == 1:
        names.append("the rest")
        rows.append(np.setdiff1d(chosen[0].rows, rows[0], assume_unique=True))
    apart = ""
    if shared := len(np.intersect1d(rows[0], rows[1], assume_unique=True)):
        smaller, larger = (0, 1) if len(rows[0]) <= len(rows[1]) else (1, 0)
        rows[larger] = np.setdiff1d(rows[larger], rows[smaller], assume_unique=True)
        if not len(rows[larger]):
            return "A and B hold the same events. Click another place to compare two."
        apart = f" The test needs them apart: what they share ({words.counted(shared, 'event')}) counts only for "
        apart += f"{names[smaller]}."
    magnitudes, options = view.catalog.events["magnitude"].to_numpy(), results.options_of(view)
    try:
        test = view.shared(
            lambda: compare_b_values(magnitudes[rows[0]], magnitudes[rows[1]], options=options), "utsu", options, *rows
        )
    except InputError:
        return f"Too few events above a common Mc to compare {names[0]} with {names[1]}.{apart}"
    return " ".join([_in_words(test, " and ".join(names)) + apart, *(test.notes if with_notes else ())])


def _in_words(test: UtsuTest, both: str) -> str:
    assert test.by_mc is not None
    common, p_values = test.by_mc.iloc[0], test.by_mc["p_value"]
    least, most = words.p_value(p_values.min()), words.p_value(test.p_value)
    values = f"From Mc {mc_text(common['mc'])}, b is {common['first_b']:.2f} and {common['second_b']:.2f}"
    if len(p_values) == 1:
        finding = "differ" if test.p_value < 0.05 else "do not differ significantly"
        return f"Utsu's test: {both} {finding}, {most}. {values}. No other Mc was tried."
    tried = f"Mc from {mc_text(common['mc'])} to {mc_text(test.by_mc['mc'].iloc[-1])}"
    if test.p_value < 0.05:
        return f"Utsu's test: {both} differ, {most.replace('=', '≤')} at every {tried}. {values}."
    if p_values.min() < 0.05:
        return f"Utsu's test: no firm verdict on {both}. It gives {least} to {most} for {tried}. {values}."
    return f"Utsu's test: {both} do not differ significantly, {least.replace('=', '≥')} at every {tried}. {values}."
