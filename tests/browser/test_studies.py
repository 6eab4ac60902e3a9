"""Studies, links that need a file, reports and scripts, with markup in every name."""

from playwright.sync_api import expect

from core._io.writing import csv_bytes
from core.catalogs import simulate

MARKUP = "<img src=x onerror=alert(1)>"


def from_menu(visitor, item):
    visitor.press("Study")
    visitor.page.locator(".MuiMenuItem-root").get_by_text(item, exact=True).click()


def saved(visitor, item, path):
    with visitor.page.expect_download() as download:
        from_menu(visitor, item)
    download.value.save_as(path)
    return path


def test_work_comes_back_from_a_link_and_from_a_study(visit, browser, tmp_path):
    file = tmp_path / f"{MARKUP}.csv"
    file.write_bytes(csv_bytes(simulate(seed=3, years=1).events.iloc[:, :5].assign(**{MARKUP: MARKUP})))
    visitor = visit(f"?catalog=upload&file={file.name}&min_magnitude=2&pick=event:3&catalog.color=time")
    visitor.says(f"This link needs the catalog {file.name}")
    visitor.upload(file, "Choose the file")
    visitor.says("Picked: M")
    visitor.settle()
    assert visitor.query["min_magnitude"] == "2" and visitor.query["file"] == file.name
    headlines = visitor.headlines.inner_text()
    study, report = (
        saved(visitor, "Save study", tmp_path / "a.quakelens"),
        saved(visitor, "Report", tmp_path / "a.html"),
    )
    from_menu(visitor, "Copy as Python")
    visitor.says(f"read({file.name!r})")
    visitor.press("Copy")
    visitor.says("Copied")

    visitor.choose("Catalog", "Global CMT, Anatolia")
    visitor.open_tab("Cluster trees")
    (cut := tmp_path / "cut.quakelens").write_bytes(study.read_bytes()[:5000])
    visitor.upload(cut)
    visitor.says("cut.quakelens is damaged")
    assert visitor.query["catalog"] == "gcmt"
    from_menu(visitor, "Open study")
    visitor.upload(study, "Choose a study")
    expect(visitor.headlines).to_have_text(headlines, use_inner_text=True)
    visitor.says("Picked: M")
    expect(visitor.slider("Magnitude")).to_have_attribute("aria-valuenow", "2")
    assert visitor.page.locator("img[src=x]").count() == 0

    offline = browser.new_context(offline=True).new_page()
    offline.goto(report.as_uri())
    expect(offline.locator("h1")).to_contain_text(MARKUP)
    assert offline.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 4
    offline.context.close()


def test_a_sheet_comes_into_sight_on_a_scrolled_page(visit):
    visitor = visit()
    visitor.shown(".bk-Figure").last.scroll_into_view_if_needed()
    expect(visitor.headlines).not_to_be_in_viewport()
    from_menu(visitor, "Open study")
    expect(visitor.shown(".sheet")).to_be_in_viewport(ratio=1)
