"""How results show themselves in a notebook."""

import pandas as pd
from lxml import html

from core.catalogs import Catalog
from core.clustering import find_clusters
from core.statistics import b_value


def rows_of(result):
    table = html.fromstring(result._repr_html_()).find("table")
    return {row[0].text: row[1].text for row in table.iter("tr")}


def test_a_catalog_shows_its_size_and_extent_and_a_users_text_stays_text():
    markup = "<img src=x onerror=alert(1)>"
    events = {"time": ["1509-09-10", "1999-08-17"], "latitude": [40.9, 40.7], "longitude": [28.7, 30], markup: markup}
    catalog = Catalog(pd.DataFrame(events), notes=[markup])
    rows = rows_of(catalog)
    assert rows["time"] == "1509-09-10 00:00:00 UTC to 1999-08-17 00:00:00 UTC"
    assert (rows["latitude"], rows["magnitude"], rows["events"][:7]) == ("40.7 to 40.9", "none", "2 rows:")
    shown = html.fromstring(catalog._repr_html_())
    assert shown.find(".//img") is None and markup in [note.text for note in shown.iter("li")]
    assert rows_of(catalog.select(latitude=(0, 1)))["events"] == "0 rows"


def test_results_show_the_known_values(koeri):
    rows = rows_of(find_clusters(koeri, threshold="global"))
    assert rows["events"].startswith("5,574 rows") and rows["aftershocks"].endswith("(19.5%)")
    fit = b_value(koeri.events["magnitude"], mc=2.8)
    assert (rows_of(fit)["b"], rows_of(fit)["count"]) == (f"{fit.b:.6g}", f"{fit.count:,}")
