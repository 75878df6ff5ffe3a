"""The table of any analysis's result."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from xdma.analysis import catalogue
from xdma.labeled.results import analysis_of, as_result
from xdma.labeled.table import indexed_table


def to_table(result: xr.Dataset | xr.DataTree) -> pd.DataFrame:
    """A result as a pandas DataFrame, with one row for each series.

    Parameters
    ----------
    result
        What an analysis returned, or a selection of it, also from a file. A lazy one is computed.
        A tree with a result for each variable gives their rows one after the other.

    Returns
    -------
    pandas.DataFrame
        Its index holds the labels of the series, and of the windows or lags if there are any.
        Dates get their time zone back. `flag_meanings` spells out the flags. A variable that runs
        along scales, moments or predictors is spread over columns such as ``sigma_21``; select
        one first to keep the table narrow.

    Raises
    ------
    XdmaError
        If `result` is not a result of xdma.

    Examples
    --------
    >>> import pandas as pd, xdma
    >>> frame = pd.DataFrame(xdma.synthetic.fgn(8000, [0.5, 0.8], seed=1).T, columns=["a", "b"])
    >>> xdma.fluctuation(frame).dma.to_table()[["alpha", "sample_count"]].round(1)
            alpha  sample_count
    series
    a         0.5          8000
    b         0.8          8000
    """
    if isinstance(result, xr.DataTree) and result.children:
        tables = {name: to_table(node) for name, node in result.children.items()}
        if all(table.index.names == [None] for table in tables.values()):
            return pd.concat(tables.values()).rename_axis("variable")
        return pd.concat(tables, names=["variable"])
    dataset = as_result(result)
    analysis_of(dataset)
    return indexed_table(dataset, column_dims(dataset))


def column_dims(result: xr.Dataset) -> list[str]:
    """The dimensions that are spread over columns; without attributes, those of any analysis."""
    known = "xdma_format" in result.attrs
    descriptions = [catalogue.description_of(result)] if known else catalogue.ANALYSES
    return list(dict.fromkeys(dim for one in descriptions for dim in one.column_dims))
