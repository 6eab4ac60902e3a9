"""Teaching: every lesson from start to end, the sandbox, playing, the themes, the keyboard and a tablet."""

from playwright.sync_api import expect

from dashboard.lessons.text import bundled_lessons
from dashboard.plots import colors


def test_a_student_walks_through_every_lesson_and_gets_the_own_work_back(visit):
    visitor = visit("?catalog=gcmt&min_magnitude=6")
    before, panel = visitor.headlines.inner_text(), visitor.page.locator(".step")
    for number, (name, lesson) in enumerate(bundled_lessons().items(), 1):
        visitor.press("Lessons")
        visitor.press(f"Lesson {number}")
        for count, step in enumerate(lesson.steps, 1):
            expect(panel).to_contain_text(f"{lesson.title}: step {count} of")
            expect(panel).not_to_contain_text("Answer.")
            visitor.press("Show the answer")
            expect(panel).to_contain_text("Answer.")
            pointed = visitor.shown(f".card-{step.card(is_answered=True)}[data-pointed]")
            expect(pointed.locator(".bk-Figure, table.plain")).to_be_in_viewport()
            if count < len(lesson.steps):
                visitor.press("Next")
        assert visitor.query["lesson"] == name
    visitor.press("Leave the lesson")
    expect(visitor.headlines).to_have_text(before, use_inner_text=True)


def test_the_sandbox_plays_in_the_dark_by_keyboard_on_a_tablet(visit):
    visitor = visit("?catalog=sandbox&sandbox.productivity=0.2&min_magnitude=2&dark=true", width=820, height=1180)
    assert visitor.figure("map", "return figure.left[0].major_label_text_color") == colors.DARK[colors.MUTED]
    box = visitor.card("map").bounding_box()
    assert box["x"] + box["width"] <= 820
    with visitor.changing(visitor.headlines):
        visitor.slider("True b-value").press("Home")
    assert visitor.query["min_magnitude"] == "2"
    visitor.page.get_by_role("button", name="Play").press("Enter")
    visitor.says("Until 2010-")
    visitor.says("Until 2011-")
    visitor.page.get_by_role("button", name="Pause").press("Enter")

    visitor.page.get_by_role("tab", name="Catalog", exact=True).press("ArrowRight")
    for key in ("ArrowRight", "Enter"):
        visitor.page.keyboard.press(key)
    visitor.says("The largest family")
    with visitor.changing(visitor.headlines):
        visitor.page.get_by_role("button", name="Next row of Families").press("Enter")
    visitor.press("Lessons")
    visitor.page.get_by_label("Presentation mode").click()
    expect(visitor.shown(".headline .label").first).to_have_css("font-size", "16.2px")
    visitor.settle()
    assert visitor.figure("tree", "return figure.left[0].axis_label_text_font_size") == "18px"
