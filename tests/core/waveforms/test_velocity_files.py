import numpy as np
import pytest

from core import InputError
from core.sources import BUNDLED_MODELS, bundled_model, read_model, read_model_bytes

TEXT = "top_km,vp_km_s,vs_km_s\n-1.5,4.5,2.5\n3,6,3.5\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace(",", "\t").encode("utf-16"),
        ("My model\r\n" + TEXT.replace(",", ";").replace(".", ",")).encode(),
        ("# " + TEXT.replace(",", "  ")).encode(),
    ],
)
def test_a_file_as_people_save_it(content):
    model = read_model_bytes(content)
    np.testing.assert_array_equal(model.layers.iloc[:, :3], [[-1.5, 4.5, 2.5], [3, 6, 3.5]])
    assert model.density_g_cm3[1] == pytest.approx(2.717, abs=1e-3)
    assert "Brocher" in model.notes[0]
    assert list(model.layer_at([-2, 2.9, 3])) == [0, 0, 1]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("9,3,6", "Vs 6 km/s is above Vp 3"),
        ("9,6000,3500", "km/s"),
        ("9,1.5,0", "water"),
        ("3,7,4", "not below"),
        ("9,fast,4", "'fast' is not a number"),
        ("#VALUE!,7,4", "not a number"),
        ("#N/A,7,4", "top_km is missing"),
        ("9,,4", "missing"),
        ("9,7,1,4", "4 cells"),
    ],
)
def test_bad_layers(row, message):
    with pytest.raises(InputError, match=f"mine.csv, line 4: .*{message}"):
        read_model_bytes((TEXT + row).encode(), name="mine.csv")


@pytest.mark.parametrize("name", BUNDLED_MODELS)
def test_bundled_models_survive_export(name):
    model = bundled_model(name)
    assert model.source
    assert read_model_bytes(model.layers.to_csv(index=False).encode()).layers.equals(model.layers)


@pytest.mark.parametrize(
    ("file", "column", "values"),
    [
        ("misread/tables/model_qs_points.csv", "qs", [2500, 700]),
        ("misread/tables/model_metres_bare.csv", "top_km", [0, 0.2, 0.5]),
        ("misread/tables/model_metres.csv", "top_km", [0, 0.5]),
        ("misread/tables/model_units_row.csv", "top_km", [0, 10]),
        ("misread/tables/model_velocity_words.csv", "vp_km_s", [5.5, 6.2]),
        ("misread/tables/model_vpvs.csv", "vs_km_s", [3.18, 3.58]),
        ("misread/tables/model_thickness.csv", "top_km", [0, 1.9]),
        ("sargans/crustal.dat", "top_km", [0, 4, 7.2, 8.2, 10.4, 15, 30]),
    ],
)
def test_samples(reference_data, file, column, values):
    assert getattr(read_model(reference_data / file), column) == pytest.approx(values, abs=0.005)


CPS = "MODEL.01\nMine\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\nLINE08\nLINE09\nLINE10\nLINE11\nHR VP VS\n"
HYPODD = "* input\ndt.cc\n\nevent.dat\n3 3 400\n{}\n5 1 0.5 -9 -9 1 0.5 -9 -9 80\n* model\n{}\n* CID\n0\n"
ISOLA = "Crustal model  mine\nnumber of layers\n {}\nParameters of the layers\ndepth of layer top(km) Vp Vs\n"
ISOLA += "0. 5.25 3 2.5 400 200\n4. 6.3 3.6 2.7 600 300\n30. 7.875 4.5 3.3 900 450\n*****\n"
MODELS = {
    "CPS": CPS + "4 5.25 3 2.5 400 200 0 0 1 1\n26 6.3 3.6 2.7 600 300 0 0 1 1\n0 7.875 4.5 3.3 900 450 0 0 1 1\n",
    "ISOLA": ISOLA.format(3),
    "hypoDD 1": HYPODD.format("0 8\n2 2 1", "3 1.75\n0 4 30\n5.25 6.3 7.875"),
    "hypoDD 2": HYPODD.format("0 8 -9 -9 -9\n2 2 1 1", "1\n0 4 30 -9\n5.25 6.3 7.875 -9\n1.75 1.75 1.75 -9"),
    "FK": "4 3 5.25 2.5 200 400\n26 3.6 6.3 2.7 300 600\n0 4.5 7.875 3.3 450 900\n",
    "FK with ratios": "4 3 1.75 200\n26 3.6 1.75 300\n0 4.5 1.75 450\n",
    "bare tops": "0 5.25 3\n4 6.3 3.6\n30 7.875 4.5\n",
    "bare ratios": "0 5.25 1.75\n4 6.3 1.75\n30 7.875 1.75\n",
    "SI": "Depth,Vp,Vs,rho\n0,5250,3000,2500\n4000,6300,3600,2700\n30000,7875,4500,3300\n",
    "bottoms": "Bottom (km);V_S;Vp / Vs\n4;3;1,75\n30;3,6;1,75\n;4,5;1,75\n",
    "remark": "# thick vp qp vs qb rho\n4 5.25 400 3 200 2.5\n26 6.3 600 3.6 300 2.7\n700 7.875 900 4.5 450 3.3\n",
    "steps": "depth,vp,vs\n0,5.25,3\n4,5.25,3\n4,6.3,3.6\n30,6.3,3.6\n30,7.875,4.5\n",
}


@pytest.mark.parametrize("layout", MODELS)
def test_one_model_in_every_layout(layout):
    model = read_model_bytes(MODELS[layout].encode())
    np.testing.assert_allclose(model.layers.iloc[:, :3], [[0, 5.25, 3], [4, 6.3, 3.6], [30, 7.875, 4.5]])
    if "450" in MODELS[layout].split():
        np.testing.assert_allclose([model.qp, model.qs], [[400, 600, 900], [200, 300, 450]])


def test_the_conventions_of_cps():
    model = read_model_bytes((CPS + "-1 5 3 2.5 0.002 0.004\n9 6 3.5 2.7 0 0\n0 8 4.5 3.3 900 450\n").encode())
    assert list(model.top_km) == [-1, 0, 9] and list(model.qs) == [250, np.inf, 450]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("4 5.25 3\n26 6.3 3.6\n40 7.9 4.5\n", "tops, bottoms or thicknesses"),
        ("1 3 1.7\n0 3.5 1.9\n", "which columns hold Vp, Vs or Vp/Vs"),
        ("0 5 3 2.5 100 200\n30 8 4.5 3.3 100 200\n", "density, Qp and Qs"),
        ("depth,vp,vs\n0,0.8,0.3\n20,1.6,0.6\n", "give depth_unit"),
        ("h,vp,vs\n0,5,3\n4,6,3.5\n", "line 2: the thickness is 0"),
        ("depth,vp\n0,5\n4,6\n", "no column for vs_km_s"),
        (ISOLA.format(4), "is 4, but 3 are listed"),
        (MODELS["CPS"].replace("ISOTROPIC", "TRANSVERSE ISOTROPIC"), "TRANSVERSE"),
        (HYPODD.format("0 8\n2 2 1", "3 1.75\n0 4\n5.25 6.3"), "a top and a speed"),
    ],
    ids=range(9),
)
def test_what_cannot_be_settled_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_model_bytes(text.encode())


def test_answers_and_doubts():
    assert list(read_model_bytes(b"depth,vp,vs\n0,0.8,0.3\n20,1.6,0.6\n", depth_unit="m").top_km) == [0, 0.02]
    model = read_model_bytes(b"4 5 3\n26 6 3.5\n", columns={"thickness_km": 1, "vp_km_s": 2, "vs_km_s": 3})
    assert list(model.top_km) == [0, 4]
    notes = " ".join(read_model_bytes(b"top_km,vp,vs,rho,qp,qs,eta\n2,6,1.73,8,1.5e2,300,0\n").notes)
    assert all(words in notes for words in ("Vp/Vs", "unusual density", "swapped", "bottoms", "not used: eta"))
