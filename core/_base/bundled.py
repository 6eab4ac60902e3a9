"""Finds the files that ship with QuakeLens."""

from pathlib import Path

_CORE = Path(__file__).resolve().parents[1]


def bundled_path(name: str) -> Path:
    """The file that a checkout has at `name`, such as "data/faults.parquet", "assets/logo.svg" or "app.py".

    A wheel carries `data/` inside `core`, and `assets/` and `app.py` inside `dashboard`.
    """
    if not (_CORE / "data").is_dir():
        return _CORE.parent / name
    return (_CORE if name.startswith("data/") else _CORE.parent / "dashboard") / name
