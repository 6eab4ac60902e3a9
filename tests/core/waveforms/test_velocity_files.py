import numpy as np
import pytest

from core import InputError
from core.sources import BUNDLED_MODELS, bundled_model, read_model_bytes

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
