"""The Coulomb stress tab."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from core.stress._files import read_slip_bytes


def test_the_sequence_plays_and_stands_beside_the_paper(visit):
    visitor = visit("?tab=coulomb")
    visitor.sees_opening("Coulomb stress")
    visitor.says("before 1999 İzmit (circled)")
    visitor.says("paper: 9", visitor.headlines)
    with visitor.changing(visitor.card("shares")):
        visitor.page.get_by_label("Secular loading").click()
    visitor.press("Play")
    visitor.says("before 1942 Niksar–Erbaa (circled)")
    visitor.says("before 1943 Tosya (circled)")
    visitor.press("Pause")
    visitor.slider("Just before").press("End")
    visitor.says("Before 1999-11-12")
    assert visitor.query["coulomb.date"] == "2026-01-01"

    visitor.press("The paper's tables")
    visitor.says("paper 4.6", visitor.card("table_2"))
    visitor.press("Probability")
    visitor.says("not a forecast")
    expect(visitor.page.get_by_role("textbox", name="Median repeat (yr)")).to_have_attribute("placeholder", "450")
    visitor.type("Stress step (bar)", "0")
    visitor.says("× 1.00", visitor.headlines)


def test_a_visitor_draws_picks_and_uploads_faults(visit, reference_data, tmp_path):
    visitor = visit("?tab=coulomb&coulomb.source=drawn&coulomb.overlay=none")
    visitor.press("Draw fault")
    visitor.click_map(28.0, 40.5)
    visitor.click_map(28.6, 40.5)
    with visitor.changing(visitor.headlines):
        visitor.press("Finish")
    grid = pd.read_csv(io.BytesIO(visitor.download("Download Stress change as CSV")[1]))

    def at(longitude, latitude):
        return grid["coulomb_bar"][((grid["longitude"] - longitude) ** 2 + (grid["latitude"] - latitude) ** 2).idxmin()]

    assert at(28.75, 40.5) > 1 and at(27.85, 40.5) > 1 and at(28.3, 40.6) < -1  # Lobes off the ends, a shadow beside.
    visitor.press("More")
    assert read_slip_bytes(visitor.download("Slip as .inp")[1], name="a").magnitude == pytest.approx(7, abs=0.01)

    visitor.choose("Source", "A moment tensor")
    visitor.card("tensors").get_by_text("M081799A").click()
    visitor.says("M081799A, plane 1", visitor.headlines)

    visitor.choose("Source", "A slip file")
    visitor.says("Upload a slip file")
    whole = (reference_data / "coulomb" / "simple_receiver_bm.inp").read_bytes()
    (tmp_path / "cut.inp").write_bytes(whole[:700])
    visitor.upload(tmp_path / "cut.inp", "Choose a slip file")
    visitor.says("cut.inp", visitor.notices)
    visitor.upload(reference_data / "coulomb" / "simple_receiver_bm.inp", "Choose a slip file")
    visitor.says("simple_receiver_bm.inp", visitor.headlines)
    visitor.press("Faults and depth")
    visitor.says("-5.39", visitor.card("receivers"))
