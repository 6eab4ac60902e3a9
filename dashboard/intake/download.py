"""The form in which a visitor asks an agency for its events."""

from collections.abc import Callable

from core.catalogs import KOERI_MARMARA, SERVICES
from dashboard.framework import controls, markup
from dashboard.state.visitor import LIMITS, Request, State


def ask_for_koeri_marmara(request: Request) -> None:
    """Set the request to the catalog that Martínez-Garzón et al. (2019) compare theirs with."""
    limits = {
        name: end
        for column, names in LIMITS.items()
        for name, end in zip(names, KOERI_MARMARA.get(column) or (None, None), strict=True)
        if end is not None
    }
    request.reset(agency=KOERI_MARMARA["agency"], **limits)


class DownloadForm:
    """It is built once, since its widgets follow the request for as long as the visit lasts."""

    def __init__(self, state: State, fetch: Callable[[], None]) -> None:
        self._state = state
        request = state.request
        self.fault = markup.pane(visible=False)
        self._terms = markup.pane()
        request.param.watch(self._describe, "agency")
        self._describe()

        def koeri_marmara() -> None:
            ask_for_koeri_marmara(request)
            fetch()

        self.buttons = (
            controls.button("KOERI Marmara, as in the paper", koeri_marmara),
            controls.button("Copy the selection's limits", self._copy),
        )
        self.body = (
            controls.toolbar(
                controls.control(request, "agency", width=130),
                *(controls.typed(request, name, width=95) for name in (*LIMITS["longitude"], *LIMITS["latitude"])),
                *(controls.typed(request, name, width=150) for name in LIMITS["time"]),
                margin=(6, 0, 0, 0),
            ),
            controls.toolbar(
                *(controls.typed(request, name, width=150) for name in (*LIMITS["magnitude"], *LIMITS["depth_km"])),
                controls.button("Fetch events", fetch, variant="contained"),
                margin=(6, 0, 0, 0),
            ),
            self.fault,
            self._terms,
        )

    def complain(self, sentence: str) -> None:
        self.fault.param.update(object=markup.paragraph(sentence, "message"), visible=bool(sentence))

    def _describe(self, *_: object) -> None:
        service = SERVICES[self._state.request.agency]
        lines = (f"{service.title}. {service.coverage}", f"Terms: {service.terms}", f"Cite: {service.citation}")
        self._terms.object = markup.bullets(lines, style="notes")

    def _copy(self) -> None:
        self._state.request.reset(agency=self._state.request.agency, **self._state.selection.values())
