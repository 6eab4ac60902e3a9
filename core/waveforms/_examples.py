"""Records to try the detectors on: two real sets that ObsPy installs, and a simulated swarm."""

import gzip
import io
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core.waveforms._blocks import Piece
from core.waveforms._obspy import open_stream
from core.waveforms._open import open_pieces
from core.waveforms._records import TIME, utc
from core.waveforms._swarm import Example, simulate_swarm

EXAMPLES = {
    "uh": "Four stations in Bavaria, 4 minutes (BW.UH1–4)",
    "kw1": "One channel in Bavaria, 2.6 hours (BW.KW1)",
    "swarm": "Simulated ocean-bottom swarm",
}
_CREDIT = "BayernNetz (network BW), from the example files that ObsPy installs."
_UH_CHANNELS = ("UH1._.SHZ", "UH2._.SHZ", "UH3._.SHE", "UH3._.SHN", "UH3._.SHZ", "UH4._.EHZ")


def example(name: str) -> Example:
    """Records to try the detectors on. In the real ones a pick marks a template's window, not a measured onset.

    Parameters
    ----------
    name
        "uh" (four stations in Bavaria, 4 minutes), "kw1" (one channel there, 2.6 hours) or "swarm" (simulated).
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(EXAMPLES)}.")
    return {"uh": _uh, "kw1": _kw1, "swarm": simulate_swarm}[name]()


def _uh() -> Example:
    import obspy

    files = [io.BytesIO(_installed(f"BW.{channel}.D.2010.147.cut.slist.gz")) for channel in _UH_CHANNELS]
    archive = open_stream([obspy.read(file, format="SLIST")[0] for file in files], name="BW.UH1–4")
    picks = _picks("uh-162433", ["UH1", "UH2", "UH3", "UH4"], "2010-05-27T16:24:33.00")
    return Example(EXAMPLES["uh"], _CREDIT, archive, picks, (10.0, 20.0), length_s=3.0, before_s=0.0)


def _kw1() -> Example:
    # The file is a bare column of counts. Its start and rate are those that ObsPy's tests give it.
    counts = np.loadtxt(io.BytesIO(_installed("BW.KW1._.EHZ.D.2011.090_downsampled.asc.gz")), dtype=np.int32)
    piece = Piece("BW.KW1..EHZ", utc("2011-03-31T00:00:00.18").value, 100.0, len(counts), counts)
    picks = _picks("kw1-003331", ["KW1"], "2011-03-31T00:33:31.69")
    return Example(EXAMPLES["kw1"], _CREDIT, open_pieces([piece], "BW.KW1"), picks, (2.0, 15.0), 4.0, before_s=0.0)


def _picks(event: str, stations: list[str], time: str) -> pd.DataFrame:
    picks = pd.DataFrame({"event_id": event, "station": stations, "phase": "P", "time": utc(time), "network": "BW"})
    return picks.astype({"time": TIME})


def _installed(name: str) -> bytes:
    package = find_spec("obspy")
    path = Path(package.origin if package and package.origin else "").parent / "signal" / "tests" / "data" / name
    if not path.is_file():
        raise InputError(f"This copy of ObsPy lacks its example file {name}. Choose the simulated swarm.")
    return gzip.decompress(path.read_bytes())
