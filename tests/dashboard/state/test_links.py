from urllib.parse import parse_qsl

import pytest

from core import InputError
from core._base.regions import Region
from dashboard.state.catalog_sources import from_file, open_source, server_files, server_folder, server_folders
from dashboard.state.links import apply_query, encoded, query_of
from dashboard.state.read_options import ReadOptions
from dashboard.state.region_sets import to_outlines
from dashboard.state.settings import File
from dashboard.state.visitor import State
from dashboard.tabs import TABS

CSV = b"time,latitude,longitude,depth,mag\n2020-01-01T00:00:00Z,40,29,5,3\n"


def followed(query):
    state, groups = State(), [kind.Options() for kind in TABS]
    apply_query(query, state, groups)
    return state, groups


def test_every_setting_comes_back_from_a_link(tmp_path, monkeypatch):
    (tmp_path / "records").mkdir()
    monkeypatch.setenv("QUAKELENS_DATA_DIR", str(tmp_path))
    state, groups = followed({"catalog": "gcmt"})
    texts = {
        "start": "1999-08-17 00:01",
        "end": "2020-01-01",
        **dict.fromkeys(("section", "ends", "clicks", "trace"), "27,40.8,30,40.7"),
        **dict.fromkeys(("spot", "place"), "27,40.8"),
        **dict.fromkeys(("date", "time"), "1950-01-01"),
        **dict.fromkeys(("windows", "chosen", "accepted", "rejected"), "2010-05-27T16:24:33.000"),
        **dict.fromkeys(("channels", "shown"), "UH1, *.SH?"),
        **dict.fromkeys(("folder", "job_folder"), "records"),
        "off": "ST01, ST02.T",
        "band_s": "10, 40",
        "timezone": "Asia/Tokyo",
        "event": "M081799A",
        "outlines": to_outlines([Region("Çınarcık & <b>", ((28, 40), (29, 40), (29, 41)), "east")]),
    }
    for group in (*state.groups, *groups):
        for name in group.linked():
            setting = group.param[name]
            allowed = getattr(setting, "objects", None) or getattr(setting, "bounds", None) or (False, True)
            others = list(allowed)[::-1]
            value = (
                setting.check(texts[name])
                if name in texts
                else next(each for each in others if each != setting.default)
            )
            setattr(group, name, value)
            assert getattr(group, name) != setting.default
    state.pick = "family:12"
    everything = (*state.groups, *groups)
    values = {name: value for group in everything for name, value in group.values().items()}
    declared = {group.prefix + name: group.param[name] for group in everything for name in group.names()}
    link = encoded(query_of(state.source, values, declared, state.pick, state.tab))
    twin, twin_groups = followed(dict(parse_qsl(link[1:])))
    assert twin.values() == state.values() and twin.message == ""
    assert [group.values() for group in twin_groups] == [group.values() for group in groups]


def test_a_link_that_names_the_catalog_has_only_the_limits_that_it_gives():
    assert followed({})[0].selection.min_magnitude == 4
    assert followed({"catalog": "isc"})[0].selection.min_magnitude is None


@pytest.mark.parametrize("text", ["999999999", "nan", "inf", "1e400", "<b>", "01/02/2003", "1,2,3", "{}", "\x00"])
def test_no_setting_takes_a_bad_value(text):
    clean, clean_groups = followed({})
    names = [name for group in (*clean.groups, *clean_groups) for name in group.values()]
    names = [
        name for name in names if not name.endswith((".event", ".off", ".channels", ".shown"))
    ]  # These take any word.
    state, groups = followed(dict.fromkeys([*names, "pick", "catalog"], text))
    assert state.values() == clean.values()
    assert [group.values() for group in groups] == [group.values() for group in clean_groups]
    assert "cluster.b=" in state.message
    assert followed(dict.fromkeys(names, text))[0].values() == clean.values()


def test_a_link_to_an_upload_asks_for_the_file():
    state, _ = followed({"catalog": "upload", "min_magnitude": "9"})
    assert "Upload that file" in state.message and state.selection.min_magnitude == 4


def test_only_files_inside_the_data_folder_can_be_opened(tmp_path, monkeypatch):
    folder = tmp_path / "catalogs"
    (folder / "2020").mkdir(parents=True)
    for path in (folder / "2020" / "a.csv", folder / ".hidden.csv", tmp_path / "outside.csv"):
        path.write_bytes(CSV)
    (folder / "link.csv").symlink_to(tmp_path / "outside.csv")
    (folder / "up").symlink_to(tmp_path)
    monkeypatch.setenv("QUAKELENS_DATA_DIR", str(folder))
    assert list(server_files()) == ["file:2020/a.csv"]
    assert len(open_source("file:2020/a.csv").catalog) == 1
    assert list(server_folders()) == ["2020", "up/catalogs"]  # The second leads back inside.
    for name in ("..", "up", "2020/../..", str(tmp_path)):
        with pytest.raises(InputError, match="no folder called"):
            server_folder(name)
    for name in ("../outside.csv", "link.csv", "up/outside.csv", ".hidden.csv", tmp_path / "outside.csv"):
        with pytest.raises(InputError, match="no catalog called"):
            open_source(f"file:{name}")


def test_the_server_checks_the_size_of_an_upload(monkeypatch):
    monkeypatch.setattr("dashboard.state.catalog_sources.MAX_UPLOAD_BYTES", len(CSV) - 1)
    with pytest.raises(InputError, match="the page takes up to"):
        from_file(File("a.csv", CSV), ReadOptions())
