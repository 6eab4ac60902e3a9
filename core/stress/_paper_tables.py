"""Tables 1 to 5 of Stein, Barka and Dieterich (1997), computed on our model and set beside theirs."""

from dataclasses import dataclass

import pandas as pd

from core._base.summaries import summarised
from core.stress import _published as paper
from core.stress._anatolia import nearest_to_epicentre, north_anatolian, reach_points, rupture_points
from core.stress._probability import chances_of, rupture_probability
from core.stress._segments import BAR, END_OF_PAPER, UNRUPTURED, checked_depth, clock_rate_pa, coulomb_parts
from core.stress._sequence import RuptureSequence, coulomb_on, positions

# The paper counts 0.01 bar as no push and 0.3 bar as one.
_PROMOTED_BAR = 0.1

_HEADINGS = {
    "magnitude": "Magnitude",
    "moment_nm": "Moment (N m)",
    "length_km": "Length (km)",
    "stress_drop_bar": "Stress drop (bar)",
    "trigger_bar": "Trigger (bar)",
    "trigger_ratio_percent": "Trigger ratio (%)",
    "advance_years": "Time advance (yr)",
    "epicentre_high_friction_bar": "Epicentre at μ′ 0.75 (bar)",
    "epicentre_bar": "Epicentre (bar)",
    "epicentre_secular_bar": "Epicentre with loading (bar)",
    "mean_bar": "Mean (bar)",
    "mean_secular_bar": "Mean with loading (bar)",
    "max_bar": "Largest (bar)",
    "max_secular_bar": "Largest with loading (bar)",
    "poisson": "Poisson",
    "before": "Conditional",
    "permanent": "Permanent",
    "net": "Net",
    "gain": "Gain",
}
_SUFFIXES = {"": "", "_paper": ", paper", "_from_paper": ", from the paper's step"}


@dataclass(frozen=True)
class PaperTable:
    """One table. In `rows`, column `x` is ours and `x_paper` the paper's. `headings` names each column in words."""

    title: str
    rows: pd.DataFrame
    headings: dict[str, str]
    note: str


@summarised()
@dataclass(frozen=True)
class AnatolianTables:
    """Our model against the paper.

    - `tables`: Tables 1 to 5, by number.
    - `transfer`: our Table 2 alone, with İzmit and Düzce added, and the largest change on each rupture (max_bar).
    - `promoted`, `promoted_paper`: how many of the ten ruptures of 1942–1992 had gained over 0.1 bar, by each of
      epicentre_bar, mean_bar, epicentre_secular_bar and mean_secular_bar.
    """

    tables: dict[int, PaperTable]
    transfer: pd.DataFrame
    promoted: dict[str, int]
    promoted_paper: dict[str, int]

    @property
    def izmit(self) -> pd.Series:
        """The stress on the İzmit rupture just before it broke."""
        return self.transfer.loc["1999 İzmit"]


def anatolian_tables(*, friction: float = 0.4, depth_km: float = 8.0, taper: float = 0.2) -> AnatolianTables:
    """The paper's five tables on `north_anatolian(taper=taper)`. The paper's values are for the default options.

    Parameters
    ----------
    friction
        The effective coefficient of friction μ′, from 0 to 2.
    depth_km
        The depth in km at which the stress on each fault is computed, from 0.5 to 12.
    taper
        The share of a rupture's length at each end over which slip falls to zero, from 0 (uniform) to 0.5.
    """
    sequence, depth_km = north_anatolian(taper=taper), checked_depth(depth_km)
    ours = pd.DataFrame(
        [_rupture_row(sequence, place, friction, depth_km) for place in range(len(sequence.ruptures))],
        index=pd.Index([rupture.name for rupture in sequence.ruptures], name="earthquake"),
    )
    ten = ours.loc[paper.TRIGGERED]
    first = ["magnitude", "moment_nm", "length_km", *paper.TABLE_1.columns[1:]]
    tables = {
        1: _beside(
            "Table 1. Earthquakes and stress transfer",
            ours.loc[paper.TABLE_1.index[:-2], first],
            paper.TABLE_1,
            "The moments are the paper's. Our magnitudes follow from them, and the paper's run 0.1 to 0.2 higher. "
            "The trigger is the stress at the epicentre with loading: the paper calls it a mean, but lists that.",
        ),
        2: _beside(
            "Table 2. Coulomb stress on future ruptures",
            ten[paper.TABLE_2.columns],
            paper.TABLE_2,
            f"A rupture counts as pushed if its epicentre gained over {_PROMOTED_BAR} bar. "
            "The epicentre is the point of the rupture nearest to ISC's. Where ruptures overlap or run side by side, "
            "as in 1942, 1967 and 1992, the value hangs on slip that our model only approximates.",
        ),
        3: _beside(
            "Table 3. Coulomb stress on unruptured faults, 1939–1995",
            _unruptured(sequence, friction, depth_km),
            paper.TABLE_3,
            "The segments were matched to GEM's unnamed traces by place, and their ends are ours. Hendek and Merzifon "
            "are not among the traces, so our averages are of ten segments and the paper's of twelve.",
            index="fault",
        ),
        4: _probabilities(
            "Table 4. Ten-year probabilities, for a repeat time of 450 years",
            ten,
            paper.LONG_CYCLE,
            paper.TABLE_4,
            "From the paper's own steps we get its probabilities to 0.001, so the other differences lie in the stress. "
            "Its average gain is printed as 4.9, but its ten gains average 4.4.",
        ),
        5: _probabilities(
            "Table 5. Ten-year probabilities, for a repeat time of 225 years",
            ten,
            paper.SHORT_CYCLE,
            paper.TABLE_5,
            "The paper's conditional 0.130 does not follow from its inputs, so its later columns run high. "
            "Its net value for 1967, 0.296, should by its own gain read 0.269.",
        ),
    }
    measures = list(paper.TABLE_2.columns[1:])
    counts = [
        {name: int((table[name] > _PROMOTED_BAR).sum()) for name in measures}
        for table in (ten, paper.TABLE_2.loc[paper.TRIGGERED])
    ]
    return AnatolianTables(tables, ours.iloc[1:][[*paper.TABLE_2.columns, "max_bar"]], counts[0], counts[1])


def _rupture_row(sequence: RuptureSequence, place: int, friction: float, depth_km: float) -> dict[str, float]:
    rupture = sequence.ruptures[place]
    points = rupture_points(rupture.name, depth_km)
    row = {
        "magnitude": rupture.model.magnitude,
        "moment_nm": rupture.model.moment_nm,
        "length_km": points["length_km"].sum(),
        "stress_drop_bar": -coulomb_on(points, rupture.model.stress(*positions(points)), 0.0).mean() / BAR,
    }
    if place == 0:
        return row
    nearest = points.index.get_loc(nearest_to_epicentre(rupture, depth_km).name)
    parts = coulomb_parts(sequence, points, friction) / BAR
    step, loaded = (sequence.combine(parts, rupture.time, secular=secular) for secular in (False, True))
    rough = sequence.coulomb(points.iloc[[nearest]], time=rupture.time, friction=0.75, secular=False)
    return row | {
        "epicentre_high_friction_bar": rough[0] / BAR,
        "epicentre_bar": step[nearest],
        "mean_bar": step.mean(),
        "max_bar": step.max(),
        "epicentre_secular_bar": loaded[nearest],
        "mean_secular_bar": loaded.mean(),
        "trigger_bar": loaded[nearest],
        "trigger_ratio_percent": 100 * loaded[nearest] / row["stress_drop_bar"],
        "advance_years": step.mean() * BAR / clock_rate_pa(sequence, rupture.name, depth_km, friction),
    }


def _unruptured(sequence: RuptureSequence, friction: float, depth_km: float) -> pd.DataFrame:
    rows = []
    for reaches in UNRUPTURED.values():
        parts = coulomb_parts(sequence, reach_points(reaches, depth_km), friction) / BAR
        step, loaded = (sequence.combine(parts, END_OF_PAPER, secular=secular) for secular in (False, True))
        rows.append([step.max(), step.mean(), loaded.max(), loaded.mean()])
    return pd.DataFrame(rows, index=list(UNRUPTURED), columns=paper.TABLE_3.columns)


def _probabilities(
    title: str, ours: pd.DataFrame, cycle: dict[str, float], theirs: pd.DataFrame, note: str
) -> PaperTable:
    def chances(steps_bar: pd.Series, advances: pd.Series) -> pd.DataFrame:
        rows = [
            chances_of(
                rupture_probability(
                    median_years=cycle["median_years"],
                    sigma=cycle["sigma"],
                    elapsed_years=cycle["elapsed_years"],
                    window_years=cycle["window_years"],
                    advance_years=advances[name],
                    stress_step_pa=steps_bar[name] * BAR,
                    method="recurrence" if advances[name] < cycle["median_years"] else "elapsed",
                )
            )
            for name in paper.TRIGGERED
        ]
        return pd.DataFrame(rows, index=paper.TRIGGERED).assign(advance_years=advances)[theirs.columns]

    redone = chances(paper.TABLE_2["mean_bar"], theirs["advance_years"])[["permanent", "net", "gain"]]
    if overrun := list(ours.index[ours["advance_years"] >= cycle["median_years"]]):
        note += f" Our advance exceeds the repeat time for {' and '.join(overrun)}, so there eq. 6 stands in for eq. 7."
    both = chances(ours["mean_bar"], ours["advance_years"]).join(redone.add_suffix("_from_paper"))
    return _beside(title, both, theirs, note)


def _beside(title: str, ours: pd.DataFrame, theirs: pd.DataFrame, note: str, index: str = "earthquake") -> PaperTable:
    averaged = ours.drop(columns=["magnitude", "moment_nm", "length_km", "poisson", "before"], errors="ignore")
    rows = ours.reindex(theirs.index)
    rows.loc[paper.AVERAGE] = averaged.mean()
    rows.loc[paper.TRIMMED] = (averaged.sum() - averaged.min() - averaged.max()) / (averaged.count() - 2)
    rows = rows.join(theirs.add_suffix("_paper")).rename_axis(index)
    headings = {
        name + suffix: _HEADINGS[name] + words
        for name in ours.columns.intersection(list(_HEADINGS), sort=False)
        for suffix, words in _SUFFIXES.items()
        if name + suffix in rows
    }
    return PaperTable(title, rows[list(headings)], headings, note)
