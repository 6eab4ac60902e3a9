import numpy as np
import pandas as pd
import pytest

from dashboard.framework.cards import number_format


@pytest.mark.parametrize(
    ("values", "form"),
    [
        ([7, 4.5, np.nan], "0.0[000]"),
        ([0.1 + 0.2, -1.25], "0.00[00]"),
        ([42.386, 37.2186], "0.0000"),
        ([1 / 3], "0.0000"),
        ([np.nan], "0.0[000]"),
    ],
)
def test_a_column_of_a_list_has_the_decimals_of_its_longest_value(values, form):
    assert number_format(pd.Series(values)) == form
