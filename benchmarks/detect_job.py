"""Times the whole `quakelens detect`, with start-up, reading and filtering, at one duration and at ten times that.

python benchmarks/detect_job.py [--hours 6] [--native-hz 100] [--threads 1]

There are 10 templates of 8 s on 30 channels, searched at 25 Hz. The records are Steim-2 day files, in a
temporary folder that takes 20 MB an hour at 100 Hz.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import obspy
import pandas as pd

from core._io.writing import csv_bytes
from core.workflows import open_results

START = pd.Timestamp("2020-01-01", tz="UTC")
STATIONS = [f"S{number:02}" for number in range(10)]
TEMPLATES = 10
# The command runs under a small parent, since a child's peak memory starts from that of the process that forks it.
METER = """
import os, subprocess, sys
child = subprocess.Popen([sys.executable, "-c", "import sys, dashboard.cli as c; sys.exit(c.main())", *sys.argv[1:]])
_, status, used = os.wait4(child.pid, 0)
print(used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(status != 0)
"""


def write_records(folder: Path, hours: float, rate_hz: float) -> None:
    """Each hour holds each template's event once, in white noise."""
    random = np.random.default_rng(0)
    length, picks = round(8 * rate_hz), []
    (folder / "records").mkdir()
    for number, station in enumerate(STATIONS):
        onsets = 100 + 300 * np.arange(TEMPLATES) + 0.4 * number
        for event, onset in enumerate(onsets):
            picks += [(f"e{event}", station, phase, START + pd.Timedelta(seconds=onset)) for phase in "PS"]
        for component in "ZNE":
            hour = random.normal(0, 100, round(3600 * rate_hz))
            for onset in onsets:
                hour[round(onset * rate_hz) :][:length] += random.normal(0, 600, length) * np.linspace(1, 0, length)
            for day in range(int(np.ceil(hours / 24))):
                counts = np.resize(hour.astype(np.int32), round(min(24, hours - 24 * day) * 3600 * rate_hz))
                header = {"network": "XX", "station": station, "channel": f"HH{component}", "sampling_rate": rate_hz}
                trace = obspy.Trace(counts, header | {"starttime": obspy.UTCDateTime(START.isoformat()) + 86400 * day})
                trace.write(folder / "records" / f"{trace.id}.D.2020.{day + 1:03}", format="MSEED", encoding="STEIM2")
    (folder / "picks.csv").write_bytes(csv_bytes(pd.DataFrame(picks, columns=["event_id", "station", "phase", "time"])))


def run(hours: float, rate_hz: float, threads: int) -> tuple[float, float, float, int]:
    """CPU seconds, seconds on the clock, peak megabytes and detections."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_records(folder, hours, rate_hz)
        flags = ["--picks", folder / "picks.csv", "--out", folder / "out", "--band-hz", 2, 12, "--rate-hz", 25]
        command = [sys.executable, "-c", METER, "detect", folder / "records", *flags, "--length-s", 8]
        environment = os.environ | {"QUAKELENS_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
        start = time.perf_counter()
        done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True, check=False)
        clock = time.perf_counter() - start
        if done.returncode:
            sys.exit(done.stderr)
        cpu, megabytes = map(float, done.stdout.split())
        return cpu, clock, megabytes, len(open_results(folder / "out").detections)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=6)
    parser.add_argument("--native-hz", type=float, default=100)
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    run(0.05, options.native_hz, options.threads)  # Compiles the kernels.
    print(f"{'hours':>7} {'CPU s':>7} {'clock s':>8} {'peak MB':>8} {'detections':>11}")
    rows = []
    for hours in (0.05, options.hours, 10 * options.hours):
        rows.append(run(hours, options.native_hz, options.threads))
        print("{:7g} {:7.1f} {:8.1f} {:8.0f} {:11}".format(hours, *rows[-1]), flush=True)
    idle, short, long = rows
    whole, net = long[0] / short[0], (long[0] - idle[0]) / (short[0] - idle[0])
    print(f"Ten times the duration takes {whole:.1f} times the CPU time, or {net:.1f} without start-up,")
    print(f"and {long[2] / short[2]:.2f} times the memory.")


if __name__ == "__main__":
    main()
