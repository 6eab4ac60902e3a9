import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from core import InputError
from core._base.geometry import bearing
from core.sources import faulting_style, kagan_angle, moment_tensor, principal_axes
from core.sources._mechanism import azimuthal_gap, unit_tensor
from core.stress import auxiliary_plane

RNG = np.random.default_rng(0)
PLANES = {"strike": RNG.uniform(0, 360, 40), "dip": RNG.uniform(1, 89, 40), "rake": RNG.uniform(-180, 180, 40)}
ANGLES = tuple(PLANES.values())


def test_axes_are_those_of_obspy():
    from obspy.imaging.beachball import MomentTensor, mt2axes

    ours = principal_axes(**PLANES)
    for at, m in enumerate(unit_tensor(*ANGLES)):
        assert m == pytest.approx(moment_tensor(**{name: angles[at] for name, angles in PLANES.items()}))
        theirs = mt2axes(MomentTensor(m[2, 2], m[0, 0], m[1, 1], m[0, 2], -m[1, 2], -m[0, 1], 0))
        for name, axis in zip(("t", "null", "p"), theirs, strict=True):
            found = getattr(ours, f"{name}_azimuth")[at], getattr(ours, f"{name}_plunge")[at]
            assert found == pytest.approx((axis.strike, axis.dip), abs=1e-4)


def test_styles_hold_for_both_planes_and_missing_angles():
    styles = faulting_style(strike=10, dip=[90, 50, 30, 90, np.nan], rake=[180, -90, 90, 90, 0])
    assert list(styles) == ["strike-slip", "normal", "thrust", "oblique", ""]
    other = dict(zip(PLANES, auxiliary_plane(**PLANES), strict=True))
    assert (faulting_style(**other) == faulting_style(**PLANES)).all()


def test_kagan_angle_is_the_least_rotation_between_eigenvectors():
    frames = np.linalg.eigh(unit_tensor(*ANGLES))[1]
    frames *= np.linalg.det(frames)[:, None, None]
    flips = [np.diag(signs) for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))]
    turns = [Rotation.from_matrix(frames @ flip @ frames[0].T).magnitude() for flip in flips]
    assert kagan_angle([angles[0] for angles in ANGLES], ANGLES) == pytest.approx(np.degrees(turns).min(0), abs=1e-4)
    assert kagan_angle(ANGLES, auxiliary_plane(**PLANES)).max() < 1e-4
    assert kagan_angle((0, 90, 0), ([25, 0], 90, [0, 180])) == pytest.approx([25, 90])
    with pytest.raises(InputError, match="three angles"):
        kagan_angle((0, 90), (0, 90, 0))


def test_bearings_and_gaps_wrap():
    assert bearing(179.5, 0, [-179.5, 179.5], [0, -1]) == pytest.approx([90, 180])
    assert azimuthal_gap([350, 10, 100]) == 250
    assert azimuthal_gap([42]) == 360
