"""PhaseNet's probabilities of P and S, through SeisBench."""

import os
import pickle
import re
import threading
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from core._base.errors import InputError
from core.waveforms import Archive

Curve = tuple[pd.Timestamp, float, np.ndarray]  # Start, rate and probabilities.

_DESCRIPTION = re.compile(r"(.+)\.json(?:\.v(.+))?")
_annotating = threading.Lock()  # SeisBench runs an event loop, and torch has threads of its own.


def weights_file(weights: str | os.PathLike[str] | None) -> str:
    """The full path of the JSON file of weights that load: given by a file, their folder, or a name in the store."""
    phasenet = _phasenet()
    if weights is None:
        raise InputError(
            "The picker phasenet needs weights. Give a folder that SeisBench saved them to, or a name in its store, "
            "such as original or instance."
        )
    path = Path(weights).expanduser()
    if path.is_dir():
        found = sorted(file for file in path.iterdir() if _has_weights(file))
        if len(found) != 1:
            names = ", ".join(file.name for file in found) or "none"
            raise InputError(f"{path} must hold one NAME.json with its NAME.pt, and has {names}. Name the file itself.")
        described = found[0]
    elif beside := [file for file in _descriptions(path) if _has_weights(file)]:
        described = beside[0]
    elif isinstance(weights, str) and re.fullmatch(r"[\w-]+", weights):
        try:
            phasenet.from_pretrained(weights)  # Downloads only what its cache lacks.
        except (OSError, ValueError, RuntimeError, pickle.UnpicklingError) as error:
            raise InputError(
                f"SeisBench could not get the weights {weights!r}: {_first_line(error)} Check the name and the "
                "network, or give a folder."
            ) from None
        from packaging.version import Version
        from seisbench import cache_model_root

        latest = max(phasenet.list_versions(weights, remote=False), key=Version)
        described = cache_model_root / "phasenet" / f"{weights}.json.v{latest}"
    else:
        raise InputError(f"There are no weights at {path}. They are two files, NAME.json and NAME.pt.")
    _loaded(str(described.resolve()))
    return str(described.resolve())


def probabilities(
    weights: str, archive: Archive, start: pd.Timestamp, end: pd.Timestamp
) -> Callable[[str, str], list[Curve]]:
    """A function of a sensor (a channel less its last letter) and a phase, that gives the curves over those times.

    The network sees the raw counts, since its weights say how they are to be filtered and resampled.
    """
    model = _loaded(weights)
    margin = pd.Timedelta(seconds=0.6 * model.in_samples / model.sampling_rate)
    stream = archive.stream(start - margin, end + margin)

    @cache
    def annotated(sensor: str) -> Any:
        with _annotating:
            return model.annotate(type(stream)([trace for trace in stream if trace.id[:-1] == sensor]), strict=False)

    def curves(sensor: str, phase: str) -> list[Curve]:
        return [
            (pd.Timestamp(trace.stats.starttime.ns, tz="UTC"), trace.stats.sampling_rate, np.nan_to_num(trace.data))
            for trace in annotated(sensor)
            if trace.stats.channel.endswith(f"_{phase}")
        ]

    return curves


def _phasenet() -> Any:
    try:
        from seisbench.models import PhaseNet
    except ImportError:
        raise InputError(
            "The picker phasenet needs SeisBench. Install it with pip install '.[phasenet]', or use the picker aic."
        ) from None
    return PhaseNet


def _descriptions(path: Path) -> list[Path]:
    """The JSON files that a path may mean: itself, that of its .pt file, or that of a name without an ending."""
    names = path.name, re.sub(r"\.pt(?=$|\.v)", ".json", path.name), f"{path.name}.json"
    return [path.parent / name for name in names]


def _has_weights(file: Path) -> bool:
    weights = file.parent / re.sub(r"\.json(?=$|\.v)", ".pt", file.name)
    return bool(_DESCRIPTION.fullmatch(file.name)) and file.is_file() and weights.is_file()


def _loaded(described: str) -> Any:
    path = Path(described)
    if not _has_weights(path):
        raise InputError(f"The weights {path} are gone. Every worker needs them at that path.")
    files = path.parent.glob("*.pt*")
    return _load(path, max(file.stat().st_mtime_ns for file in (path, *files)))


@lru_cache(maxsize=2)
def _load(path: Path, changed_ns: int) -> Any:
    name, version = _DESCRIPTION.findall(path.name)[0]
    phasenet = _phasenet()
    try:
        # Without weights_only, torch would run any code in the file.
        model = phasenet.load(path.with_name(name), version or None, weights_only=True, map_location="cpu")
    except Exception as error:  # noqa: BLE001  torch and SeisBench raise many kinds for a file that is not theirs.
        raise InputError(f"{path} does not load as PhaseNet: {_first_line(error)} Save it with model.save.") from None
    if not {"P", "S"} <= set(model.labels):
        raise InputError(f"The weights {path} give {', '.join(model.labels)}, and not P and S. Choose others.")
    return model.eval()


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0][:160].rstrip(".:") + "."
