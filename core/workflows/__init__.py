"""Long jobs that work through an archive a chunk at a time, locally or on Dask, and resume after a kill."""

from core.workflows._build import build_catalog
from core.workflows._build_plan import BuildPlan as BuildPlan
from core.workflows._build_plan import plan_build as plan_build
from core.workflows._build_result import SIMULATED_NOTE as SIMULATED_NOTE
from core.workflows._build_result import BuildJob
from core.workflows._build_settings import BuildSettings
from core.workflows._detection import run_detection
from core.workflows._detection_settings import DetectionSettings
from core.workflows._detection_settings import needed_times as needed_times
from core.workflows._folder import check_folder as check_folder
from core.workflows._matching import Families, match_templates
from core.workflows._mining import flag_mining
from core.workflows._results import DetectionJob, example_build, open_results, results_from_zip

__all__ = [
    "BuildJob",
    "BuildSettings",
    "DetectionJob",
    "DetectionSettings",
    "Families",
    "build_catalog",
    "example_build",
    "flag_mining",
    "match_templates",
    "open_results",
    "results_from_zip",
    "run_detection",
]
