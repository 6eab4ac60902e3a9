import numpy as np
import pytest
import shapely
from obspy.imaging.beachball import MomentTensor, mt2axes

from core.sources import moment_tensor
from dashboard.plots.beachballs import on_disc, quadrants, trace_of

RANDOM = np.random.default_rng(0).uniform((0, 0, -180), (360, 90, 180), (20, 3))


@pytest.mark.parametrize("plane", [(0, 90, 0), (0, 45, 90), (0, 45, -90), (30, 90, 90), *map(tuple, RANDOM)])
def test_half_the_ball_is_coloured_and_it_holds_obspys_t_axis(plane):
    tensor = moment_tensor(strike=plane[0], dip=plane[1], rake=plane[2])
    (nn, ne, nd), (_, ee, ed), (_, _, dd) = tensor
    t_axis, _, p_axis = mt2axes(MomentTensor(dd, nn, ee, nd, -ed, -ne, 0))
    coloured = shapely.union_all([shapely.make_valid(shapely.Polygon(outline)) for outline in quadrants(plane, 40)])
    assert coloured.area == pytest.approx(np.pi / 2, rel=0.01)  # The projection keeps areas.
    for axis, is_inside in ((t_axis, True), (p_axis, False)):
        assert coloured.contains(shapely.Point(0.98 * on_disc(axis.strike, axis.dip))) == is_inside
    edges = shapely.multilinestrings([shapely.LineString(outline) for outline in quadrants(plane, 40)])
    assert shapely.distance(edges, shapely.points(trace_of(*plane[:2]))).max() < 0.04
