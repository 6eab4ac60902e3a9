"""One small simulated array, and its build at the command line, which several modules share."""

import atexit
import functools
import shutil
import tempfile
from pathlib import Path

from core.sources import simulate_array
from dashboard.cli import main

SETTINGS = "spacing_km = 1.0\nbootstrap = 5\nchunk_s = 600  # The flag overrides this.\n"


@functools.cache
def array():
    return simulate_array(stations=6, aperture_km=20, duration_s=300, events=26, min_magnitude=0.2, seed=3)


@functools.cache
def finished():
    """The command's arguments up to --out, and the folder of an undisturbed run of three chunks."""
    root = Path(tempfile.mkdtemp(prefix="quakelens-test-"))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    array().write(root)
    (root / "given.toml").write_text(SETTINGS)
    files = {"--stations": "stations.xml", "--model": "model.csv", "--settings": "given.toml"}
    arguments = ["build", str(root / "records"), *(word for flag in files for word in (flag, str(root / files[flag])))]
    arguments += ["--chunk-s", "100", "--out"]
    assert main([*arguments, str(root / "out")]) == 0
    return arguments, root / "out"


def results(folder):
    """The content of every file of a build that does not hold timings."""
    files = (path for path in folder.rglob("*.*") if path.parent.name != "chunks" and path.name[0] != ".")
    return {str(path.relative_to(folder)): path.read_bytes() for path in files if path.name != "stages.csv"}


def one_chunk_of_each_pass(folder):
    return list({path.name.partition("-")[0]: path for path in sorted(folder.glob("chunks/*"))}.values())
