"""What names and labels say about prices."""

from __future__ import annotations

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdma.errors import XdmaError
from xdma.labeled.wording.places import place_text
from xdma.spelling import option
from xdma.timeaxis import TimeAxis

_PRICE_NAME = re.compile(r"(.* )?(close|closing|prices?)( .*)?|adjclose|px last|open|bid|ask|nav")
# These are also what weather records call a day's extremes, so they count only beside a price.
_RANGE_NAME = re.compile(r"high|low")
_CURRENCIES = {"$", "€", "£", "¥", "usd", "eur", "gbp", "jpy", "chf", "cny"}


def may_be_prices(data: xr.DataArray, dim: Hashable, axis: TimeAxis) -> xr.Variable:
    """Which series lie on a trading calendar, or have a price's name or units."""
    # A series that was selected from several keeps its name as a label.
    own = [one.values for one in data.coords.values() if not one.ndim and one.dtype.kind in "OUT"]
    if (
        axis.spacing.rhythm == "trading"
        or str(data.attrs.get("units")).lower() in _CURRENCIES
        or any(
            _PRICE_NAME.fullmatch(_words(one))
            for one in (data.name, data.attrs.get("long_name"), *own)
        )
    ):
        return xr.Variable((), True)
    found = xr.Variable((), False)
    for along, labels in data.indexes.items():
        if along != dim and along in data.dims and labels.dtype.kind in "OUT":
            names = list(map(_words, labels))
            named = np.array([bool(_PRICE_NAME.fullmatch(name)) for name in names])
            if named.any():
                named |= [bool(_RANGE_NAME.fullmatch(name)) for name in names]
                found = found | xr.Variable([along], named)
    return found


def check_prices(data: xr.DataArray, dim: Hashable) -> None:
    """Refuse a price that is not positive, by its ticker and date. Lazy data are not read."""
    if data.chunks is not None or not (wrong := (data.values <= 0) & (data.values > -np.inf)).any():
        return
    position = np.unravel_index(wrong.argmax(), wrong.shape)
    place = place_text(data, dim, dict(zip(data.dims, map(int, position), strict=True)))
    raise XdmaError(
        f"{option('kind', 'price')} takes logarithms, but the price {data.values[position]:g} of "
        f"{place} is not positive. Set such values to NaN if they mean 'missing', or use "
        f"{option('kind', 'walk')} for levels and {option('kind', 'noise')} for returns."
    )


def _words(name: object) -> str:
    return re.sub(r"[\W_]+", " ", str(name).lower()).strip()
