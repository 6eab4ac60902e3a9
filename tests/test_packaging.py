"""The project installs and runs in each way that the README offers."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from tests.browser.driver import ROOT, Visitor, chromium, serving
from tests.notebooks import run_first_steps

CONDA_NAMES = {"python-xxhash": "xxhash"}  # conda-forge's xxhash is the C library.


def run(*command, **options):
    subprocess.run(list(map(str, command)), check=True, capture_output=True, **options)


def test_conda_gets_the_same_dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *packages, _, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    for conda_name, name in CONDA_NAMES.items():
        packages = [package.replace(conda_name, name) for package in packages]
    *wheels, itself = from_pip["pip"]
    assert sorted(packages + wheels) == sorted([f"python{project['requires-python']}", *project["dependencies"]])
    assert itself == "--editable ."


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    """The working tree, installed from a wheel (built from its sdist) and from a git URL."""
    folder = tmp_path_factory.mktemp("installs")
    source = folder / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "dist"))
    for step in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "."],
    ):
        run("git", *step, cwd=source)
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, source)
    origins = {"wheel": next(folder.glob("*.whl")), "git": f"git+{source.as_uri()}"}
    for name, origin in origins.items():
        flags = ["--no-deps", "--no-index", "--no-build-isolation", "--target", folder / name]
        run(sys.executable, "-m", "pip", "install", *flags, origin)
    shutil.rmtree(source)
    return folder


def test_a_wheel_and_a_git_url_install_the_same_packages(installs):
    def files(root):
        paths = (path for package in ("quakelens", "core", "dashboard") for path in (root / package).rglob("*"))
        return {path.relative_to(root) for path in paths if "__pycache__" not in path.parts}

    assert files(installs / "wheel") == files(installs / "git")
    assert {"core/data/isc.parquet", "dashboard/app.py", "quakelens/__init__.pyi", "quakelens/py.typed"} <= {
        path.as_posix() for path in files(installs / "git")
    }
    assert {path.name for path in (installs / "wheel").iterdir() if "dist-info" not in path.name} == {
        "bin",
        "core",
        "dashboard",
        "quakelens",
    }


def test_the_installed_command_serves_the_page_from_anywhere(installs, tmp_path):
    target = installs / "wheel"
    found = subprocess.check_output(
        [sys.executable, "-c", "from core._base.bundled import bundled_path; print(bundled_path('assets/page.css'))"],
        cwd=tmp_path, env={"PYTHONPATH": str(target)}, text=True,
    )  # fmt: skip
    assert Path(found.strip()) == target / "dashboard" / "assets" / "page.css"
    command = [sys.executable, target / "bin" / "quakelens", "serve"]
    with serving(command, log=tmp_path / "log", cwd=tmp_path, PYTHONPATH=target) as address, chromium() as browser:
        visitor = Visitor(browser, address)
        visitor.says("M 7.7", visitor.headlines)
        assert len(visitor.circles("map", "x")) > 5000
        assert visitor.errors == visitor.outside == []


def test_the_notebook_runs_from_the_installed_wheel(installs, tmp_path):
    figures = run_first_steps(tmp_path, packages=installs / "wheel")
    assert "Coulomb stress (bar)" in figures[-1]
