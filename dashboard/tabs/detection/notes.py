"""What a reader of the Detection tab should know about the records, the templates and the scan."""

from collections.abc import Iterator

import pandas as pd

from core._base.cautions import Caution
from core.detection import threshold_notes
from dashboard.framework.view import View
from dashboard.plots import words
from dashboard.state.settings import to_text
from dashboard.tabs.common.records import skipped
from dashboard.tabs.detection import results
from dashboard.tabs.detection.locating import locations, window_templates
from dashboard.tabs.detection.options import DetectionOptions, times_of

# Settings that are out of sight, and may have been typed for other records.
_UNDER_MORE = {
    name: DetectionOptions.param[name].label.partition(",")[0]
    for name in ("low_hz", "high_hz", "rate_hz", "length_s", "lead_s", "channels")
}


def scan_notes(view: View) -> Iterator[str]:
    """In the order of the work, so that those of the early steps are known even if a later one fails."""
    yield from _of_records(view)
    yield from _of_templates(view)
    part = view["detection.part"]
    scanned = results.scanned(view, "matched" if part == "compare" else "")
    for note in (*scanned.detectors.notes, *scanned.notes):
        if not (
            view["detection.channels"] and note.startswith("There are picks but no records")
        ):  # Left out by choice.
            yield note
    if part != "compare":  # It has thresholds of its own.
        yield from threshold_notes(scanned, results.rule(view))
    if part == "locations":
        yield from locations(view).notes
        if count := int(results.found(view)["template"].isin(window_templates(view)).sum()):
            yield Caution(f"Detections by dragged windows have no P or S picks, and are not located: {count:,}.")


def _of_records(view: View) -> Iterator[str]:
    if sample := results.example_of(view):
        yield f"{sample.title}. {sample.credit}"
    archive, records, values = results.archive(view), results.records(view), results.in_use(view)
    yield f"The records are filtered from {values['low_hz']:g} to {values['high_hz']:g} Hz."
    typed = {name: view[f"detection.{name}"] for name in _UNDER_MORE}
    if len(results.windows(view)):
        del typed["length_s"]  # It was dragged.
    if listed := [
        f"“{label}” is {to_text(typed[name])}"
        for name, label in _UNDER_MORE.items()
        if typed.get(name) not in (None, "")
    ]:
        yield Caution(f"Set under More: {words.shortened(', '.join(listed), 200)}.")
    if len(lost := skipped(records)):
        stretches = words.counted(len(lost), "stretch was", "stretches were")
        yield Caution(
            f"{stretches} skipped, on {words.counted(lost['channel'].nunique(), 'channel')}. Scan lists them."
        )
    margin = pd.Timedelta(seconds=10)
    if records.start - archive.start > margin or archive.end - records.end > margin:
        own, whole = results.span(records.start, records.end), results.span(archive.start, archive.end)
        yield Caution(f"The scan runs {own}, and the records {whole}. Set Start and Hours under More.")
    yield from (*archive.notes, *records.notes)


def _of_templates(view: View) -> Iterator[str]:
    is_example, files = results.example_of(view) is not None, view["detection.picks"]
    if outside := len(times_of(view["detection.windows"])) - len(results.windows(view)):
        yield Caution(f"{words.counted(outside, 'window lies', 'windows lie')} outside these records, and went unused.")
    if is_example and files:
        yield Caution(f"{files[0].label} is not used, since an example has its own picks.")
    if (is_example or files) and not results.has_picks(view):
        yield Caution("The picks are not used. To use them too, set Templates to “Picks and windows”.")
    if sentence := results.unfit_picks(view):
        yield Caution(sentence)
