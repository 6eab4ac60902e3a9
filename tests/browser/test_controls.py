"""What a control shows is what applies, also after code has moved it."""

from playwright.sync_api import expect


def click_along(visitor, label, share):
    box = visitor.shown(f".MuiFormControl-root:has-text('{label}')").locator(".MuiSlider-rail").first.bounding_box()
    visitor.page.mouse.click(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
    visitor.settle()


def test_a_slider_applies_when_it_is_let_go_where_it_was_before_a_reset(visit):
    visitor = visit("?catalog=gcmt")
    count = visitor.sidebar.locator(".summary").first
    everything, seen = count.inner_text(), []
    for _ in range(3):
        click_along(visitor, "Magnitude", 0.3)
        expect(count).not_to_have_text(everything)
        seen.append((visitor.query["min_magnitude"], count.inner_text()))
        visitor.press("All events")
        expect(count).to_have_text(everything)
    assert seen == seen[:1] * 3


def test_the_time_line_applies_again_after_a_date_was_typed(visit):
    visitor = visit("?tab=coulomb")
    for _ in range(2):
        click_along(visitor, "Just before", 0.3)
        assert visitor.query["coulomb.date"].startswith("19")
        visitor.type("Date (UTC)", "2005")
        visitor.page.wait_for_function("location.search.includes('2005')")
        visitor.settle()


def test_quick_and_slow_clicks_each_give_a_corner_and_a_double_click_only_one(visit):
    visitor = visit("?tab=regions")
    visitor.press("Draw region")
    visitor.says("0 corners so far")
    visitor.settle()
    box, mouse = visitor.card("map").bounding_box(), visitor.page.mouse
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    for right, down in ((-90, -40), (0, -60), (90, -40), (90, 40)):
        mouse.click(x + right, y + down)
    mouse.click(x, y + 60, delay=450)
    mouse.dblclick(x - 90, y + 40)
    visitor.settle()
    visitor.says("6 corners so far")


def test_an_error_goes_with_the_next_action(visit):
    visitor = visit("?min_magnitude=99")
    visitor.says("was ignored", visitor.notices)
    visitor.press("Marmara")
    expect(visitor.notices).to_have_text("")
