"""The pass of a build that measures its events' spectra and amplitudes, and the magnitudes from those."""

from dataclasses import asdict
from functools import partial

import pandas as pd

from core._base.cautions import Caution
from core.sources import Instruments, assign_magnitudes, moment_magnitudes, peak_amplitudes, responses_by_channel
from core.waveforms import Archive
from core.workflows._build_passes import Passes, event_batches, joined
from core.workflows._build_plan import BuildPlan
from core.workflows._build_result import shaped
from core.workflows._chunks import gathered_notes, notes_table
from core.workflows._folder import Tables
from core.workflows._matching import Families

_BATCH = 250  # Events in a chunk.
_COLUMNS = ["magnitude", "magnitude_type", "magnitude_error", "mw", "ml"]


def with_magnitudes(
    passes: Passes,
    plan: BuildPlan,
    archive: Archive,
    instruments: Instruments | None,
    events: pd.DataFrame,
    families: Families,
) -> tuple[Tables, list[str]]:
    """The events with their magnitudes, the spectra and the calibration, and notes."""
    unmeasured = {"events": events, "spectra": shaped("spectra"), "calibration": shaped("calibration")}
    archive = archive.select(*plan.search.channels)
    if not responses_by_channel(archive, instruments):
        return unmeasured, [
            Caution("No channel has a response, so no event has a magnitude. StationXML would give them.")
        ]
    if events.empty:
        return unmeasured, []

    work = partial(_measure, plan, archive, instruments)
    folder = passes.spread("measure", "Measuring magnitudes", work, *event_batches(events, families.picks, _BATCH))
    measured = {name: joined(folder.tables(name)) for name in ("moments", "amplitudes")}
    heads = dict(zip(families.templates["template"], families.templates["family"], strict=True))
    sized = assign_magnitudes(events.assign(family=events["template"].map(heads)), **measured)
    line, notes = sized.calibration, gathered_notes([], folder)
    reasons = sized.events["reason"][sized.events["magnitude"].isna()].value_counts()
    notes += [f"Events without a magnitude ({reason}): {count:,}." for reason, count in reasons.items()]
    notes += [Caution(f"ML is not calibrated against Mw. {line.reason}")] * bool(line.reason)
    return {
        "events": events.assign(**{name: sized.events[name] for name in _COLUMNS}),
        "spectra": joined(folder.tables("spectra")),
        "calibration": pd.DataFrame([] if line.reason else [asdict(line)]),
    }, notes


def _measure(plan: BuildPlan, archive: Archive, instruments: Instruments | None, task: Tables) -> Tables:
    search = plan.search
    shared = {"stations": search.stations, "model": search.times.model, "picks": task["picks"]}
    moments = moment_magnitudes(archive, task["events"], instruments=instruments, **shared)
    amplitudes = peak_amplitudes(archive, task["events"], instruments=instruments, band_hz=search.band_hz, **shared)
    return {
        "moments": moments.events,
        "spectra": moments.spectra,
        "amplitudes": amplitudes,
        "notes": notes_table(moments.notes),
    }
