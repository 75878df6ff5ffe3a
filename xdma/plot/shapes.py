"""Refuse a variable that no picture has room for, and name the selection that would do."""

from __future__ import annotations

import shlex
from collections.abc import Hashable
from typing import Any

import xarray as xr

from xdma.errors import OptionError, XdmaError
from xdma.plot.geography import find_position
from xdma.plot.labels import value_text

# The analyses make these dimensions, so the command line cannot select along them in its input.
_OWN_DIMS = ("scale", "q", "lag")


def check_shape(variable: xr.DataArray, window_dim: Hashable | None) -> None:
    """`window_dim` is the dimension along which a rolling result has its windows."""
    if variable.size == 0:
        raise XdmaError(
            f"There is nothing to draw: {variable.name} has the sizes {dict(variable.sizes)}. "
            "Check your selection; a slice must run in the order of its coordinate."
        )
    if variable.ndim <= 2:
        return
    firsts = {dim: _middle_or_first(variable[dim]) for dim in _spare_dims(variable, window_dim)}
    picks = {dim: _as_python(label) for dim, label in firsts.items()}
    if all(str(dim).isidentifier() for dim in picks):
        way_out = f".sel({', '.join(f'{dim}={label!r}' for dim, label in picks.items())})"
    else:
        way_out = f".sel({picks})"
    if not set(firsts) & set(_OWN_DIMS):
        flags = (f"--sel {shlex.quote(f'{dim}={label}')}" for dim, label in picks.items())
        way_out += f", or {' '.join(flags)} on the command line"
    if window_dim in variable.dims:
        way_out += f". Or pick one window, as in .isel({window_dim}=-1)"
    raise OptionError(
        f"A picture has room for two dimensions, and {variable.name} has {variable.dims}. "
        f"Select a part, as in {way_out}."
    )


def _spare_dims(variable: xr.DataArray, window_dim: Hashable | None) -> list[Hashable]:
    """The dimensions that a picture can best do without."""
    if window_dim in variable.dims:
        return [dim for dim in variable.dims if dim != window_dim]
    position = find_position(variable, variable.dims) or ()
    on_map = {dim for name in position for dim in variable[name].dims}
    ranked = sorted(variable.dims, key=lambda dim: (dim not in _OWN_DIMS, dim in on_map))
    return ranked[: -1 if len(on_map) == 1 else -2]


def _middle_or_first(coordinate: xr.DataArray) -> Any:
    return coordinate.values[coordinate.size // 2 if coordinate.name in _OWN_DIMS else 0]


def _as_python(label: Any) -> str | float:
    """The label as one would type it."""
    kind = getattr(getattr(label, "dtype", None), "kind", "O")
    return label.item() if kind in "iu" else float(str(label)) if kind == "f" else value_text(label)
