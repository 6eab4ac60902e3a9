"""All that QuakeLens assumes about Bokeh's private parts.

pyproject.toml bounds Bokeh's version for this module's sake. Raise the bound once test_bokeh_internals.py passes.
"""

from typing import Any

from bokeh.model import Model


def changed_properties(model: Model) -> dict[str, Any]:
    """As `properties_with_values(include_defaults=False)`, which spends half of a redraw making the defaults."""
    names = {*model._property_values, *model._unstable_default_values, *(model.themed_values() or ())}
    return dict(
        model.query_properties_with_values(lambda each: each.name in names and each.serialized, include_defaults=False)
    )
