"""What a reader of the maps and tables should know. Whatever changes the meaning of a result is a `Caution`."""

from collections.abc import Iterator

from core._base.cautions import Caution
from core.stress import doubts_about, read_slip_bytes
from dashboard.framework.view import View
from dashboard.tabs.coulomb.options import OF_THE_PAPER
from dashboard.tabs.coulomb.scenes import Scene, typed_or


def unlike_the_paper(view: View) -> list[str]:
    if (used := typed_or(view, OF_THE_PAPER)) == OF_THE_PAPER:
        return []
    ours, theirs = (f"{each['depth_km']:g} km and μ′ {each['friction']:g}" for each in (used, OF_THE_PAPER))
    return [Caution(f"This is for {ours}, and the paper for {theirs}. Set the same to compare them.")]


def scene_notes(view: View, scene: Scene) -> Iterator[str]:
    model = scene.model
    yield from scene.notes
    if scene.is_anatolia:
        yield from unlike_the_paper(view)
        return
    if not model.settings.located:
        yield Caution("The file gives no place on Earth, so it is drawn about 0°, 0°. Type a place to move it.")
    if view["coulomb.source"] == "file":
        yield from map(Caution, view.steps.run("doubts", doubts_about, model))
        if (stated := model.stated_moment_nm) and not 0.5 < model.moment_nm / stated < 2:
            yield Caution(f"The slip gives {model.moment_nm / stated:.2g} times the moment that the file states.")
        if view["coulomb.place"] and view["coulomb.file"][0].read(read_slip_bytes).settings.located:
            yield Caution("The file gives its own place on Earth, so the typed one is not used.")
    if scene.time is not None and scene.time == scene.time.normalize():
        yield Caution("The date has no time of day, so all that day's events count as later, even the source itself.")
