"""The table of any analysis's result."""

from __future__ import annotations

import pandas as pd
import xarray as xr

from xdma.analysis import catalogue
from xdma.labeled.results.build import analysis_of, as_result
from xdma.labeled.results.table import indexed_table


def to_table(result: xr.Dataset | xr.DataTree, *, long: bool = False) -> pd.DataFrame:
    """A result as a pandas DataFrame, with one row for each series.

    Parameters
    ----------
    result
        What an analysis returned, or a selection of it, also from a file. A lazy one is computed.
        A tree with a result for each variable gives their rows one after the other.
    long
        Give a row to each scale, moment or predictor of a series too.

    Returns
    -------
    pandas.DataFrame
        Its index holds the labels of the series, and of the windows or lags if there are any.
        Dates get their time zone back. `flag_meanings` spells out the flags. A variable that runs
        along scales, moments or predictors is spread over columns such as ``sigma_21``, unless
        the table is `long`.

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
        tables = {name: to_table(node, long=long) for name, node in result.children.items()}
        if all(table.index.names == [None] for table in tables.values()):
            return pd.concat(tables.values()).rename_axis("variable")
        return pd.concat(tables, names=["variable"])
    dataset = as_result(result)
    analysis_of(dataset)
    return indexed_table(*tabulated(dataset, long))


def tabulated(result: xr.Dataset, long: bool) -> tuple[xr.Dataset, list[str]]:
    """The part of `result` that a table holds, and the dimensions that are spread over columns.

    A Dataset that has lost its attributes is taken to have such dimensions of any analysis.
    """
    if "xdma_format" not in result.attrs:
        spread = dict.fromkeys(dim for one in catalogue.ANALYSES for dim in one.column_dims)
        return result, [] if long else list(spread)
    description = catalogue.description_of(result)
    left_out = [name for name, one in description.variables.items() if not one.in_tables]
    return result.drop_vars(left_out, errors="ignore"), [] if long else list(
        description.column_dims
    )
