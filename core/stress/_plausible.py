"""Says what is odd in a slip file: patches on top of each other, and values that suggest other units."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree
from scipy.special import cosdg

from core._base.wording import first_few
from core.stress._coulomb import plane_vectors
from core.stress._model import SlipModel, to_plane
from core.stress._patches import ON_PLANE, POTENCIES, SLIPS

# No earthquake has gone beyond these. A model of many earthquakes, or of steady slip at depth, may.
LARGEST = {"depth_km": 800, "length_km": 2000, "width_km": 800, "slip_m": 100, "opening_m": 100}

_ROCK_GPA = (1, 200)
_NEIGHBOURS = 4


def doubts_about(model: SlipModel) -> list[str]:
    """Sentences for the model's notes."""
    notes = []
    for column, largest in LARGEST.items():
        if (value := model.patches[column].abs().max()) > largest:
            quantity, _, unit = column.partition("_")
            notes.append(f"A patch's {quantity} is {value:,.0f} {unit}, beyond any earthquake's. Check the unit.")
    if not _ROCK_GPA[0] <= (gpa := model.shear_modulus_pa / 1e9) <= _ROCK_GPA[1]:
        notes.append(f"The shear modulus is {gpa:.3g} GPa, and the crust's is about 30 GPa. Check the unit.")
    if len(model.patches) > 1 and len(stacked := _stacked(to_plane(model.patches, model.centre))):
        numbers = model.patches["element"].to_numpy()[stacked] if _has_elements(model.patches) else stacked + 1
        notes.append(
            f"{len(stacked):,} of the {len(model.patches):,} patches lie on top of each other, so their slips add up: "
            f"numbers {first_few([str(number) for number in dict.fromkeys(numbers)])}. "
            "Check the file's positions and sizes, and look for repeated rows."
        )
    return notes


def _has_elements(patches: pd.DataFrame) -> bool:
    return "element" in patches and patches["element"].dtype.kind == "i"


def _stacked(patches: pd.DataFrame) -> np.ndarray:
    """The rows that share most of their area with another of the same size, which moves in the same way.

    Coulomb's tapers are rectangles of different sizes, and a patch that slips and opens takes two of its lines.
    """
    ways = patches.reindex(columns=[*SLIPS, *POTENCIES], fill_value=0.0).to_numpy() != 0
    shapes = patches[[*ON_PLANE, "depth_km", "strike", "dip", "length_km", "width_km"]].to_numpy()
    rows = np.column_stack([shapes, ways @ 2 ** np.arange(ways.shape[1])]).round(6)
    rows, which, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)  # A tree is slow on twins.
    places, sizes, way = rows[:, :3] * [1, 1, -1], rows[:, 5:7], rows[:, 7]
    normals = plane_vectors(rows[:, 3], rows[:, 4], np.zeros(len(rows)))[0]
    stacked, side_km = counts > 1, sizes.min(axis=1)
    if len(rows) > 1:
        distances, others = KDTree(places).query(places, k=min(_NEIGHBOURS, len(rows)))
        for distance, other in zip(distances.T, others.T, strict=True):
            in_plane = np.abs(((places[other] - places) * normals).sum(axis=1)) < 0.1 * side_km
            parallel = np.abs((normals[other] * normals).sum(axis=1)) > cosdg(10)
            alike = np.isclose(sizes[other], sizes, rtol=0.01).all(axis=1) & (way[other] == way)
            stacked |= (other != np.arange(len(rows))) & (distance < 0.4 * side_km) & in_plane & parallel & alike
    return np.flatnonzero(stacked[which.ravel()] & ways.any(axis=1))
