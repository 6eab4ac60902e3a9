"""Says so when a user's own module hides one of QuakeLens's, whose names `core` and `dashboard` are common ones."""

import sys
from importlib.util import find_spec
from pathlib import Path


def require_ours(package: str) -> None:
    """Raise an ImportError if `import package` would not give the one installed beside `quakelens`."""
    if package in sys.modules:
        found = getattr(sys.modules[package], "__file__", None)
    else:
        found = spec.origin if (spec := find_spec(package)) else None
    ours = Path(__file__).parents[1] / package / "__init__.py"
    if found is None or Path(found).resolve() == ours.resolve():
        return
    other = Path(found).parent if Path(found).name == "__init__.py" else Path(found)
    raise ImportError(
        f"{other} hides QuakeLens's own package `{package}`, because Python finds it first. "
        "Rename it, or work in another folder, and then restart Python.",
        name=package,
        path=found,
    )
