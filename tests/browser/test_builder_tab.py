"""The Catalog builder tab."""

import io

import pandas as pd
from playwright.sync_api import expect

from core.workflows import example_build, results_from_zip


def test_the_example_is_handed_over_and_real_records_are_built_saved_and_opened(visit, reference_data, tmp_path):
    visitor, events = visit("?tab=builder"), example_build().events
    visitor.sees_opening("Catalog builder")
    event = events.nlargest(2, "magnitude").iloc[1]
    with visitor.changing(visitor.card("record_section")):
        visitor.page.mouse.click(*visitor.pixel("response", event["time"].value / 1e6, 10))
    assert visitor.query["builder.event"] == event["event_id"]
    visitor.press("Use this catalog")
    visitor.says(f"{len(events)} of {len(events)} events")
    visitor.says("Median depth")
    assert visitor.query["catalog"] == "built"

    visitor.open_tab("Catalog builder")
    visitor.press("New run")
    visitor.choose("Records", "Uploaded")
    folder = reference_data / "iceland_dike"
    visitor.upload(list((folder / "records").iterdir()), "Choose records")
    visitor.says("Upload the stations")
    visitor.upload(folder / "stations.csv", "Choose stations")
    visitor.upload(folder / "model.csv", "Choose a model")
    visitor.says("36 channels", visitor.headlines)
    visitor.settle()
    visitor.press("Build the catalog")
    visitor.press("Cancel")
    visitor.settle()
    assert visitor.query["builder.part"] == "new"
    with visitor.changing(visitor.headlines):
        visitor.type("End (UTC)", "2014-08-24 00:04")
    visitor.press("Build the catalog")
    visitor.says("Found by the beam")
    visitor.settle()
    expect(visitor.shown(".empty")).to_have_count(0)
    name, content = visitor.download("Save the run")
    found = results_from_zip(content, kind="build").events
    assert 5 <= len(found) <= 25 and found["time"].max() < pd.Timestamp("2014-08-24 00:04Z")

    (tmp_path / "mine.zip").write_bytes(content)
    (tmp_path / name).write_bytes(content[:-100])
    visitor.upload(tmp_path / name, "Open a run")
    visitor.says(name, visitor.notices)
    visitor.upload(tmp_path / "mine.zip", "Open a run")
    visitor.says("mine.zip")
    visitor.press("New run")
    visitor.choose("Records", "Simulated array, 30 min")  # The run stays.
    visitor.type("Deepest km", "-5")
    visitor.says("It must be a number")
    visitor.press("Defaults")
    expect(visitor.page.get_by_role("textbox", name="Deepest km")).to_have_value("")
    visitor.press("Locations")
    with visitor.page.expect_download() as download:
        visitor.card("located").get_by_role("button", name="CSV").click()
    assert list(pd.read_csv(io.BytesIO(download.value.path().read_bytes()))["event_id"]) == list(found["event_id"])
