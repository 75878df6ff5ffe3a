"""Refuse a variable that no picture has room for, and name the selection that would do."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from typing import Any

import xarray as xr

from xdma.errors import OptionError, XdmaError
from xdma.labeled.conventions.cf import find_position
from xdma.plot.labels import value_text
from xdma.spelling import in_shell, option


def check_shape(
    variable: xr.DataArray, window_dim: Hashable | None, own_dims: Collection[Hashable]
) -> None:
    """`window_dim` is the dimension along which a rolling result has its windows.

    The analysis made its `own_dims`, so the command line cannot select along them in its input.
    """
    if variable.size == 0:
        raise XdmaError(
            f"There is nothing to draw: {variable.name} has the sizes {dict(variable.sizes)}. "
            "Check your selection; a slice must run in the order of its coordinate."
        )
    if variable.ndim <= 2:
        return
    examples = {
        dim: variable[dim].values[variable.sizes[dim] // 2 if dim in own_dims else 0]
        for dim in _spare_dims(variable, window_dim, own_dims)
    }
    picks = {dim: _as_python(label) for dim, label in examples.items()}
    if all(str(dim).isidentifier() for dim in picks):
        way_out = f".sel({', '.join(f'{dim}={label!r}' for dim, label in picks.items())})"
    else:
        way_out = f".sel({picks})"
    if window_dim in variable.dims:
        way_out += f". Or pick one window, as in .isel({window_dim}=-1)"
    if in_shell():
        way_out = " ".join(option("sel", f"{dim}={label}") for dim, label in picks.items())
        if set(picks) & set(own_dims):
            way_out = f"xdma plot RESULT.nc {way_out}"
    raise OptionError(
        f"A picture has room for two dimensions, and {variable.name} has {variable.dims}. "
        f"Select a part, as in {way_out}."
    )


def _spare_dims(
    variable: xr.DataArray, window_dim: Hashable | None, own_dims: Collection[Hashable]
) -> list[Hashable]:
    """The dimensions that a picture can best do without."""
    if window_dim in variable.dims:
        return [dim for dim in variable.dims if dim != window_dim]
    position = find_position(variable, variable.dims) or ()
    on_map = {dim for name in position for dim in variable[name].dims}
    ranked = sorted(variable.dims, key=lambda dim: (dim not in own_dims, dim in on_map))
    kept = 1 if len(on_map) == 1 else 2  # Stations fill a map with one dimension.
    return ranked[:-kept]


def _as_python(label: Any) -> str | float:
    """The label as one would type it."""
    kind = getattr(getattr(label, "dtype", None), "kind", "O")
    return label.item() if kind in "iu" else float(str(label)) if kind == "f" else value_text(label)
