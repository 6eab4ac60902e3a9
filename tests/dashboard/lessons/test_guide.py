from tests.dashboard.visits import opened, settle


def test_an_answer_says_when_the_page_has_moved_on_and_the_step_can_be_reset(tmp_path, monkeypatch):
    monkeypatch.setenv("QUAKELENS_CACHE_DIR", str(tmp_path))
    visit = opened("?lesson=dominoes&step=2")
    words, opening = visit.guide.slots["words"].layout, visit.link
    visit.guide.reveal()
    settle(visit)
    assert "Answer." in words.object and "You have changed" not in words.object
    visit.state.go_to({"coulomb.date": "1968"})
    settle(visit)
    assert "You have changed" in words.object
    visit.guide.move(0)
    settle(visit)
    assert "Answer." not in words.object and visit.link == opening
