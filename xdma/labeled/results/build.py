"""Labeled results: building one from its description, and recognising one."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdma._version import __version__
from xdma.errors import XdmaError, warn
from xdma.labeled.conventions.cf import grid_mapping_of, kept_attrs
from xdma.labeled.conventions.metadata import linked_mapping, source_name, tidy_coordinate
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.combined import CELL_DIMS
from xdma.labeled.wording.phrases import level_text
from xdma.labeled.wording.references import cited
from xdma.stats.flags import FLAG_DTYPE

FORMAT_VERSION = 2
COMMAND = "xdma_command"
"""The attribute that holds the commands which made a result, one a line."""
RENAMED_SUFFIX = "_in"


def as_result(result: Any) -> Any:
    """A Dataset in place of one node of the tree that the analysis of a Dataset returns."""
    if not isinstance(result, xr.DataTree):
        return result
    if result.children:
        raise XdmaError(
            f"This tree holds a result for each of {list(result.children)}. "
            f"Pick one, as in tree[{next(iter(result.children))!r}]."
        )
    return result.to_dataset()


def analysis_of(result: Any) -> str:
    """The name of the analysis that made `result`, if this version of xdma can read it."""
    if not isinstance(result, xr.Dataset) or "xdma_format" not in result.attrs:
        raise XdmaError(
            f"This {type(result).__name__} is not a result of xdma, or has lost its attributes. "
            "Pass the whole Dataset that a method such as .dma.fluctuation() returned."
        )
    if result.attrs["xdma_format"] > FORMAT_VERSION:
        raise XdmaError(
            f"This result has format {result.attrs['xdma_format']}, and this xdma reads up to "
            f"format {FORMAT_VERSION}. Upgrade xdma."
        )
    return str(result.attrs["xdma_analysis"])


def refuse_taken_dims(source: xr.DataArray, own_dims: Iterable[Hashable]) -> None:
    """Before any work, refuse data with a dimension that the analysis would make a second time."""
    for name in own_dims:
        if name in source.dims:
            raise XdmaError(
                f"The data have a dimension {name!r}, which the result needs for itself. "
                f"Rename it first: .rename({name}='{name}{RENAMED_SUFFIX}')."
            )


def build_result(
    description: Description,
    variables: Mapping[str, xr.Variable],
    *,
    source: xr.DataArray,
    consumed_dims: Collection[Hashable],
    options: Mapping[str, Any],
    new_coords: Mapping[Hashable, Any] | None = None,
    units: Mapping[str, Any] | None = None,
    attrs: Mapping[str, Mapping[str, Any]] | None = None,
) -> xr.Dataset:
    """A result with the source's other coordinates and none of its attributes or encoding.

    `units` holds the unit attributes of the variables that declare none, and `attrs` any further
    attributes by variable. `options` become attributes of the result.
    """
    kept = _coords_without(source, consumed_dims)
    # A further series brings labels of its own among the new ones.
    added = xr.Coordinates(new_coords)
    labels = {*kept, *source.dims} - set(consumed_dims)
    renamed = _free_names(labels, {*variables, *added})
    renamed_added = _free_names({*added}, {*variables})
    renamed_dims = {old: new for old, new in renamed.items() if old in source.dims} | renamed_added
    ordered = {
        name: _with_dims_renamed(variables[name], renamed_dims)
        for name in sorted(variables, key=list(description.variables).index)
    }
    kept, added = _renamed(kept, renamed), _renamed(added, renamed_added)
    # One call of the constructor, which would otherwise be a third of a short series' time.
    coords = {name: _storable(one) for name, one in {**kept.variables, **added.variables}.items()}
    result = xr.Dataset(ordered, xr.Coordinates(coords, {**kept.xindexes, **added.xindexes}))
    grid_mapping = linked_mapping(grid_mapping_of(source), result)
    in_result = {name: result.variables[name] for name in ordered}
    describe_variables(description, in_result, options, units=units, grid_mapping=grid_mapping)
    for name, more in (attrs or {}).items():
        in_result[name].attrs.update(more)
    for coordinate in result.coords:
        tidy_coordinate(coordinate, result.variables[coordinate])
    result.attrs = {
        "Conventions": "CF-1.11",
        **identity(description, source_name(source), options),
        "variable": "" if source.name is None else str(source.name),
        "variable_long_name": source_name(source),
        CELL_DIMS: ",".join(
            str(renamed.get(dim, dim)) for dim in source.dims if dim not in consumed_dims
        ),
        **kept_attrs(source),
    }
    result.attrs = _attrs_with_options(result.attrs, description.name, options)
    return result


def identity(description: Description, subject: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes that say which analysis made a result."""
    title = description.title or f"{description.name.replace('_', ' ').capitalize()} analysis"
    return {
        "title": f"{title} of {subject}",
        "references": cited(description.references, options),
        "xdma_version": __version__,
        "xdma_format": FORMAT_VERSION,
        "xdma_analysis": description.name,
    }


def describe_variables(
    description: Description,
    variables: Mapping[str, xr.Variable],
    options: Mapping[str, Any],
    *,
    units: Mapping[str, Any] | None = None,
    grid_mapping: str | None = None,
) -> None:
    """Give `variables` the attributes that the description declares for them."""
    fields = {**options, "level": level_text(options)}
    for name, variable in variables.items():
        declared = description.variables[name]
        own_units = {"units": declared.units} if declared.units else {}
        variable.attrs = {
            "long_name": declared.long_name.format_map(fields),
            **((units or {}) if declared.units is None else own_units),
            **declared.attrs,
        }
        if name == "flag":
            members = sorted(description.flags)
            variable.attrs["flag_masks"] = np.array(members, dtype=FLAG_DTYPE)
            variable.attrs["flag_meanings"] = " ".join(str(one.name).lower() for one in members)
        variable.encoding = {"grid_mapping": grid_mapping} if grid_mapping else {}


def with_options(result: xr.Dataset, method: str, options: Mapping[str, Any]) -> xr.Dataset:
    """Record a call's options as attributes and as a line of `history`. None is left out."""
    recorded = result.copy()
    recorded.attrs = _attrs_with_options(result.attrs, method, options)
    return recorded


def _attrs_with_options(
    attrs: Mapping[str, Any], method: str, options: Mapping[str, Any]
) -> dict[str, Any]:
    stored = {name: _as_attribute(value) for name, value in options.items() if value is not None}
    call = ", ".join(f"{name}={value!r}" for name, value in stored.items())
    lines = [attrs.get("history"), f"xdma {__version__}: {method}({call})"]
    # The command would no longer give this result.
    kept = {name: value for name, value in attrs.items() if name != COMMAND}
    return kept | stored | {"history": "\n".join(filter(None, lines))}


def _coords_without(source: xr.DataArray, dims: Collection[Hashable]) -> xr.Coordinates:
    kept = {name: one for name, one in source.coords.variables.items() if not {*one.dims} & {*dims}}
    return xr.Coordinates(
        kept, {name: one for name, one in source.xindexes.items() if name in kept}
    )


def _renamed(coords: xr.Coordinates, renamed: Mapping[Hashable, Hashable]) -> xr.Coordinates:
    own = {old: new for old, new in renamed.items() if old in coords or old in coords.dims}
    return coords.to_dataset().rename(own).coords if own else coords


def _storable(coordinate: xr.Variable) -> xr.Variable:
    """netCDF cannot hold NumPy's strings of varying length, which Zarr gives."""
    if coordinate.dtype.kind != "T":
        return coordinate
    return xr.Variable(coordinate.dims, np.array(coordinate.values.tolist(), str), coordinate.attrs)


def _free_names(labels: set[Hashable], taken: set[Hashable]) -> dict[Hashable, Hashable]:
    """Free names for the user's `labels` that the result takes for itself.

    Refusing them instead would break a working program whenever a result gains a variable.
    """
    renamed: dict[Hashable, Hashable] = {}
    for name in sorted(labels & taken, key=str):
        new = f"{name}{RENAMED_SUFFIX}"
        while new in labels | taken:
            new += RENAMED_SUFFIX
        warn(f"The result needs the name {name!r} for itself, so the data's is now {new!r}.")
        renamed[name] = new
    return renamed


def _with_dims_renamed(variable: xr.Variable, renamed: Mapping[Hashable, Hashable]) -> xr.Variable:
    if not renamed and type(variable) is xr.Variable:
        return variable  # The Dataset makes its own copy.
    return xr.Variable([renamed.get(dim, dim) for dim in variable.dims], variable.data)


def _as_attribute(value: Any) -> Any:
    """netCDF has no attribute type for booleans, nor for arbitrary objects."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return int(value)
    return value if isinstance(value, int | float) else str(value)
