"""Each stage's share of a whole build on one thread, and from it the cost of 79 stations over 500 days.

python benchmarks/build.py [--minutes 60] [--events 60] [--stations 79]

The records are simulated, and read from miniSEED. The settings are those of Beaucé et al. (2022): 2 to 12 Hz, searched
at 25 Hz, with the default grid. The estimate scales each part of the work by what it grows with:

- reading by stations and time, and backprojection by grid points as well;
- each of two searches by time and by templates, the paper's 3,546, at the rate measured for a batch of 100;
- picking, location, cutting and stacking by located events, taken to be as many as the templates;
- relocation and magnitudes by all events, the paper's 35,437.

Time includes the overlap of chunks of the default length. Scattered events take more reading each than these dense
ones, which makes the small estimates by events too low.
"""

import argparse
import os
import tempfile
import time
import zipfile
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from core.detection._families import Template, find_matches
from core.detection._noise import STEP_S, STEPS_EACH_SIDE
from core.sources import simulate_array
from core.waveforms import Archive, open_archive
from core.workflows import BuildJob, BuildSettings, build_catalog
from core.workflows._build_plan import BuildPlan, plan_build
from core.workflows._templates import templates_in

DAYS, STATIONS, TEMPLATES, EVENTS = 500, 79, 3546, 35_437
BATCH = 100  # About as many templates as a chunk of three hours scans at once.
PAPER = BuildSettings(band_hz=(2, 12), rate_hz=25)


def timed_build(root: Path, settings: BuildSettings, **array: Any) -> tuple[BuildJob, float, Archive]:
    """The job, its CPU seconds, and its records."""
    simulated = simulate_array(**array)
    records = simulated.write(root / "input") / "records"
    began = time.process_time()
    archive = open_archive(records)
    inputs = archive, simulated.stations, simulated.model
    job = build_catalog(*inputs, root / "out", settings, instruments=simulated.instruments)
    return job, time.process_time() - began, archive


def chunk_tables(root: Path, pattern: str, name: str) -> pd.DataFrame:
    tables = []
    for path in root.glob(f"out/chunks/{pattern}"):
        with zipfile.ZipFile(path) as chunk, chunk.open(f"{name}.parquet") as file:
            tables.append(pd.read_parquet(file))
    return pd.concat(tables)


def seconds_a_template(root: Path, plan: BuildPlan, archive: Archive) -> float:
    """In a full batch. The run's templates are reversed in time, so that they detect next to nothing."""
    cut = templates_in(
        plan.search, {name: chunk_tables(root, "cut-*", name) for name in ("events", "picks", "windows")}
    )
    templates = tuple(
        Template(replace(each.source, name=str(at)), replace(each.parent, name=str(at), data=each.parent.data[:, ::-1]))
        for at, each in enumerate(islice(cycle(t for t in cut if np.isfinite(t.parent.data).all()), BATCH))
    )
    records = archive.read(band_hz=plan.search.band_hz, rate_hz=plan.search.rate_hz)
    began = time.process_time()
    find_matches(replace(plan.bank(), templates=templates), records, [], rms=8, between=(plan.start, plan.end))
    return (time.process_time() - began) / BATCH


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name, default in (("minutes", 60), ("events", 60), ("stations", STATIONS)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    os.environ["QUAKELENS_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as name:
        root, duration_s = Path(name), 60.0 * options.minutes
        timed_build(root / "warm", BuildSettings(spacing_km=2), stations=5, duration_s=200, events=15)
        size = {"stations": options.stations, "aperture_km": 90, "duration_s": duration_s, "events": options.events}
        job, cpu_s, archive = timed_build(root, PAPER, **size)
        parts = chunk_tables(root, "*", "seconds").groupby("part")["seconds"].sum()
        parts *= min(1, cpu_s / parts.sum())  # The chunks time by the clock, which other programs stretch.
        plan = plan_build(archive, job.stations, job.velocity_model, job.settings)
        parts["template"] = seconds_a_template(root, plan, archive)

    stages = job.stages.set_index("stage")
    print(
        stages.drop(columns="summary")
        .assign(share=(stages["seconds"] / stages["seconds"].sum()).map("{:.1%}".format))
        .to_string()
    )
    print(stages["summary"]["Backprojection"])
    print(f"The stages took {stages['seconds'].sum():.1f} s on the clock, and the whole run {cpu_s:.1f} s of CPU.\n")

    chunk_s, network, length = job.settings.chunk_s, STATIONS / options.stations, DAYS * 86_400 / duration_s
    beam, search = (
        length * (1 + 2 * each / chunk_s) for each in (plan.search.overlap_s, (STEPS_EACH_SIDE + 1) * STEP_S)
    )
    located = TEMPLATES / stages["events"]["Location"]
    scales = {
        "Reading and features": {"reading": network * beam},
        "Backprojection": {"backprojection": network * beam},
        "Picking and location": dict.fromkeys(("picking", "location"), network * located),
        "Templates and stacks": dict.fromkeys(("cut", "thin", "stack", "rethin"), located),
        "Reading for two searches": {"match_reading": 2 * network * search},
        "Two searches with templates": {"template": 2 * search * TEMPLATES},
        "Relocation and magnitudes": dict.fromkeys(("windows", "relocate", "measure"), EVENTS / len(job.events)),
    }
    hours = pd.Series({row: sum(parts[part] * by[part] for part in by) / 3600 for row, by in scales.items()})
    print(f"Core-hours for {STATIONS} stations over {DAYS} days, in chunks of {chunk_s / 3600:g} h:")
    print(pd.concat([hours, pd.Series({"In all": hours.sum()})]).round(1).to_string())


if __name__ == "__main__":
    main()
