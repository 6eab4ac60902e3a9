"""Uploads of any size, the list of a tab's files, and the questions that their readers ask."""

import numpy as np
from playwright.sync_api import expect

from core.waveforms import example
from dashboard.framework.uploads import PIECE_BYTES


def test_files_that_are_empty_or_too_large_get_a_sentence_and_one_of_several_pieces_comes_whole(visit, tmp_path):
    visitor = visit()
    (tmp_path / "empty.csv").touch()
    visitor.upload(tmp_path / "empty.csv")
    visitor.says("empty.csv is empty.", visitor.notices)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501 * 2**20)
    visitor.upload(tmp_path / "huge.csv")
    visitor.says("huge.csv has 501 MB, and the page takes up to 500 MB.", visitor.notices)
    visitor.press("Dismiss")
    expect(visitor.notices).to_have_text("")

    rows = [
        f"{1980 + n // 1000}-01-01T00:{n % 1000 // 60:02}:{n % 1000 % 60:02},40,29,5,3,{'x' * 900}"
        for n in range(10_000)
    ]
    size = (tmp_path / "wide.csv").write_text("\n".join(["time,latitude,longitude,depth_km,magnitude,remark", *rows]))
    assert size > 2 * PIECE_BYTES
    visitor.upload(tmp_path / "wide.csv")
    visitor.says("10,000 of 10,000 events", visitor.sidebar)


def test_a_readers_question_is_answered_on_the_page_and_a_file_is_removed_and_put_back(visit, tmp_path):
    sample = example("uh")
    stream = sample.archive.stream()
    for trace in stream:
        trace.data = trace.data.astype(np.float32)
        trace.stats.starttime -= 23 * 86400  # To 4 May, whose day and month could be either way round.
    stream.write(tmp_path / "records.mseed", format="MSEED", encoding="FLOAT32")
    times = sample.picks["time"].dt.strftime("04/05/2010 %H:%M:%S.%f")
    sample.picks.assign(time=times).to_csv(tmp_path / "picks.csv", index=False)

    visitor = visit("?tab=detection&detection.records=upload")
    visitor.upload(tmp_path / "records.mseed", "Choose records")
    visitor.says("Records: records.mseed")
    visitor.upload(tmp_path / "picks.csv", "Choose picks")
    visitor.says("In which order are day, month and year?")
    assert "date_order" not in visitor.shown(".sheet .message").inner_text()
    visitor.choose("Date order", "Day, month, year")
    visitor.press("Read the file")
    visitor.says("from 1 parent")
    visitor.press("Study")
    visitor.page.get_by_role("menuitem", name="Copy as Python").click()
    visitor.says("read_picks('picks.csv', date_order='dmy')")
    visitor.press("Close")

    visitor.press("How it is read")
    visitor.choose("Date order", "Month, day, year")
    visitor.press("Read the file")
    expect(visitor.page.get_by_text("from 1 parent")).to_have_count(0)
    visitor.press("Undo")
    visitor.says("from 1 parent")

    visitor.page.get_by_role("button", name="Remove").last.click()
    visitor.says("picks.csv was removed.", visitor.notices)
    visitor.says("drag the box tool over an event")
    visitor.press("Undo")
    visitor.says("from 1 parent")
