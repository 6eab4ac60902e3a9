"""Which phases count as the first P or S wave."""

import pandas as pd


def p_or_s(names: pd.Series) -> pd.Series:
    """For each phase's name, "P", "S", or missing for another phase.

    Pg, Pn, Pb and P* are first arrivals of P, as are iP and eP with their onsets. PcP, pP and PKP are other phases.
    """
    return names.astype("str").str.extract(r"^\s*[IEie]?([PSps])[gnbGNB*1]?\s*$")[0].str.upper()
