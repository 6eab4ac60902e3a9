"""The settings of a detection job, and the detectors that they describe."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from core._base.errors import InputError, checked_number
from core.detection import Detectors, Rule, build_detectors, cluster_parents, cut_parents, default_rule
from core.waveforms import ArchiveLike, PicksLike, as_archive, checked_band, utc


@dataclass(frozen=True, kw_only=True)
class DetectionSettings:
    """The settings of a detection job, which are the flags of `quakelens detect`. See docs/jobs.md.

    Parameters
    ----------
    band_hz
        The low and high corner of the filter, in Hz.
    method
        "matched", or the subspaces "empirical" and "svd".
    start, end
        The first time that counts and the first that does not; by default, the whole archive. Text, a datetime or a
        year; UTC unless it names a zone.
    channels
        Patterns such as "HH?" or "KO.*", or stations. By default all.
    rate_hz
        Samples per second. By default the lowest native rate that holds the band.
    length_s
        The length of a template, in seconds.
    lead_s, s_lead_s
        Seconds by which a template starts before the P pick and the S pick. By default both are `lead_s`.
    weights
        Relative weights by station or channel. Those not named have 1.
    components
        "separate", "vertical", or for subspaces "multiplexed".
    min_correlation
        The correlation coefficient that links two parents into a cluster, for subspaces.
    min_parents
        The fewest parents in a cluster that is used.
    network
        How subspaces sum their stations: at the parents' "moveouts", or each one's maximum in a "window" of 2 s.
    dimension
        The number of vectors in an SVD basis. By default it follows from `energy`.
    energy
        The share of the parents' energy, up to 1, that an SVD basis captures.
    rule
        The kind of threshold: "rms", "mad", "absolute" or "false_alarm". By default "rms" for the matched filter, and
        otherwise "false_alarm".
    threshold
        By `rule`: a multiple of the RMS or of the MAD, a value of the statistic, or false alarms per day.
    min_channels
        How many channels must correlate above 0.65, for the matched filter. By default 0, and up to 3 with "mad".
    separation_s
        Of detections closer than this many seconds, the highest stays. By default `length_s`.
    chunk_s
        The seconds of records that are worked on at a time. By default 1 to 6 hours, by the memory that they take.
    """

    band_hz: tuple[float, float]
    method: str = "matched"
    start: Any = None
    end: Any = None
    channels: Sequence[str] = ()
    rate_hz: float | None = None
    length_s: float = 3.0
    lead_s: float = 0.5
    s_lead_s: float | None = None
    weights: Mapping[str, float] = field(default_factory=dict)
    components: str = "separate"
    min_correlation: float = 0.8
    min_parents: int = 1
    network: str = "moveouts"
    dimension: int | None = None
    energy: float = 0.9
    rule: str | None = None
    threshold: float | None = None
    min_channels: int | None = None
    separation_s: float | None = None
    chunk_s: float | None = None

    def __post_init__(self) -> None:
        """Check what can be checked before any file is opened, and give equal settings one form."""
        rule = self.threshold_rule()
        start, end = (
            None if time is None else utc(time, name) for name, time in (("start", self.start), ("end", self.end))
        )
        if start is not None and end is not None and end <= start:
            raise InputError(f"The end, {self.end}, must follow the start, {self.start}.")
        plain = {
            "band_hz": checked_band(self.band_hz),
            "start": start and start.isoformat(),
            "end": end and end.isoformat(),
            "channels": (self.channels,) if isinstance(self.channels, str) else tuple(sorted(self.channels)),
            "weights": {name: checked_number(f"The weight of {name}", x, low=0) for name, x in self.weights.items()},
            "rule": rule.kind,
            "threshold": rule.value,
        }
        if self.chunk_s is not None:
            plain["chunk_s"] = checked_number("chunk_s", self.chunk_s, low=10, high=7 * 86_400)
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    def threshold_rule(self) -> Rule:
        """The `Rule` that `rule`, `threshold`, `separation_s` and `min_channels` make."""
        kind = self.rule or default_rule(self.method).kind
        return Rule(kind, self.threshold, separation_s=self.separation_s, min_channels=self.min_channels)

    def detectors(self, archive: ArchiveLike, picks: PicksLike) -> Detectors:
        """The detectors that a job with these settings runs.

        Parameters
        ----------
        archive
            Records that hold the parents' waveforms.
        picks
            The parents' picks, as from `read_picks`.
        """
        archive = as_archive(archive)
        parents = cut_parents(
            archive.select(*self.channels) if self.channels else archive,
            picks,
            length_s=self.length_s,
            lead_s=self.lead_s,
            s_lead_s=self.s_lead_s,
            weights=self.weights,
            band_hz=self.band_hz,
            rate_hz=self.rate_hz,
        )
        linking: dict[str, Any] = {
            "multiplex": self.components == "multiplexed",
            "min_correlation": self.min_correlation,
        }
        return build_detectors(
            parents,
            self.method,
            components=self.components,
            clusters=None if self.method == "matched" else cluster_parents(parents, **linking),
            min_parents=self.min_parents,
            dimension=self.dimension,
            energy=self.energy,
            network=self.network,
        )


def needed_times(settings: DetectionSettings, picks: pd.DataFrame) -> tuple[pd.Timestamp | None, pd.Timestamp | None]:
    """The job's span, widened to hold its parents. None where it is open."""
    start = None if settings.start is None else min(utc(settings.start), utc(picks["time"].min()))
    return start, None if settings.end is None else max(utc(settings.end), utc(picks["time"].max()))
