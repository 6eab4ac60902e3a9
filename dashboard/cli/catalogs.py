"""`quakelens convert` and `quakelens fetch`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core import InputError
from dashboard.cli.common import add_input, add_limits, given_limits, progress_bar, put, say, selected_events

if TYPE_CHECKING:
    from core.catalogs import Catalog

_PRESET = "koeri-marmara"


def add_commands(commands: Any) -> None:
    convert = commands.add_parser("convert", help="write the clean catalog")
    convert.set_defaults(run=_convert)
    add_input(convert)
    convert.add_argument("--labels", action="store_true", help="add the columns of 'cluster', with its defaults")

    fetch = commands.add_parser("fetch", help="download a catalog from an agency")
    fetch.set_defaults(run=_fetch)
    fetch.add_argument(
        "agency",
        type=str.lower,
        choices=("koeri", "emsc", "isc", "usgs", _PRESET),
        help=f"{_PRESET} is KOERI, with the limits of Martínez-Garzón et al. (2019) as defaults",
    )
    for command in (convert, fetch):
        command.add_argument("--out", type=Path, metavar="FILE", help="default: standard output")
        command.add_argument(
            "--format",
            choices=("csv", "parquet", "quakeml", "zmap", "geojson"),
            help="default: by the ending of --out, or else csv",
        )
        add_limits(command)


def _convert(options: argparse.Namespace) -> None:
    from core.catalogs import Catalog

    form = _format(options)
    with progress_bar():
        catalog = selected_events(options)
        if options.labels:
            from core.clustering import find_clusters

            clusters = find_clusters(catalog, cache=True)
            catalog = Catalog(clusters.events, notes=(*catalog.notes, *clusters.notes), picks=catalog.picks)
    _deliver(catalog, form, options.out)


def _fetch(options: argparse.Namespace) -> None:
    from core.catalogs import KOERI_MARMARA, fetch

    form = _format(options)
    request: dict[str, Any] = dict(KOERI_MARMARA) if options.agency == _PRESET else {"agency": options.agency}
    for name, ends in given_limits(options).items():
        defaults = request.get(name) or (None, None)
        request[name] = tuple(default if end is None else end for end, default in zip(ends, defaults, strict=True))
    with progress_bar():
        catalog = fetch(**request)
    _deliver(catalog, form, options.out)


def _format(options: argparse.Namespace) -> str:
    from core.catalogs import FORMATS, format_of

    ending = options.out.suffix.lower() if options.out else ""
    form = options.format or (options.out and format_of(options.out))
    if not form and ending not in ("", ".txt"):
        endings = ", ".join(FORMATS.values())
        raise InputError(f"{ending} is not an ending that QuakeLens writes. Use one of {endings}, or give --format.")
    return form or "csv"


def _deliver(catalog: "Catalog", form: str, path: Path | None) -> None:
    from core.catalogs import catalog_bytes, losses

    put(catalog_bytes(catalog, form), path)
    say(f"{len(catalog):,} event{'s' * (len(catalog) != 1)}.", *catalog.notes, *losses(catalog, form))
