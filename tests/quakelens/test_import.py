"""`import quakelens`, as a notebook or an editor meets it."""

import importlib
import os
import pkgutil
import subprocess
import sys

import pytest

import core
import quakelens as ql
from tests.browser.driver import ROOT

TOPICS = [each.name for each in pkgutil.iter_modules(core.__path__) if each.ispkg and each.name[0] != "_"]


def python(code, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)


def test_the_import_loads_no_large_library_and_reading_loads_no_plotting(tmp_path):
    loaded = "print(sorted({'numpy', 'pandas', 'numba', 'obspy', 'bokeh', 'xarray'} & sys.modules.keys()))"
    done = python(f"import sys, quakelens as ql; dir(ql); {loaded}; ql.read; {loaded}", tmp_path)
    at_first, to_read = done.stdout.splitlines()
    assert at_first == "[]"
    assert "pandas" in to_read and not any(name in to_read for name in ("obspy", "bokeh", "xarray"))


@pytest.mark.parametrize("topic", TOPICS)
def test_each_topic_offers_the_objects_of_core_and_nothing_else(topic):
    ours, theirs = getattr(ql, topic), importlib.import_module(f"core.{topic}")
    assert {name for name in dir(ours) if name[0] != "_"} == set(theirs.__all__)
    for name in theirs.__all__:
        assert getattr(ours, name) is getattr(theirs, name)
        assert name not in ql.__all__ or getattr(ql, name) is getattr(theirs, name)


def test_what_takes_magnitudes_or_times_takes_a_catalog():
    catalog = ql.simulate(seed=1, years=1)
    assert ql.b_value(catalog, mc=2).b == ql.b_value(catalog.events["magnitude"], mc=2).b
    assert ql.gutenberg_richter(catalog).mc == ql.completeness(catalog, correction=0.2).mc
    assert ql.fractal_dimension(catalog).dimension == ql.fractal_dimension(catalog.events["time"]).dimension


def test_every_name_that_an_editor_completes_exists():
    assert {"read", "plot", "find_clusters", "b_value", "map_statistics", "InputError", *TOPICS} <= set(dir(ql))
    assert all(getattr(ql, name) for name in dir(ql))
    assert ql.InputError is core.InputError and ql.__version__ == core.__version__
    with pytest.raises(AttributeError, match="find_cluster"):
        ql.find_cluster  # noqa: B018


@pytest.mark.parametrize("before", ["", "import core; "])
@pytest.mark.parametrize("own", ["core.py", "core/__init__.py"])
def test_a_users_own_core_is_named(own, before, tmp_path):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).touch()
    last = python(f"{before}import quakelens", tmp_path).stderr.splitlines()[-1]
    assert last.startswith(f"ImportError: {tmp_path / own.removesuffix('/__init__.py')} hides") and "Rename it" in last


def test_a_users_own_dashboard_matters_only_for_plots_and_a_folder_of_data_not_at_all(tmp_path):
    (tmp_path / "dashboard.py").touch()
    (tmp_path / "core").mkdir()
    done = python("import quakelens as ql; print(ql.InputError.__name__); ql.plot", tmp_path)
    assert done.stdout == "InputError\n" and "dashboard.py hides" in done.stderr
