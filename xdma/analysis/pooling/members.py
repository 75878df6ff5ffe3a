"""Which results are members of an ensemble, and their estimates along one dimension."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.pooling.comparable import aligned
from xdma.errors import OptionError, XdmaError
from xdma.labeled.conventions.cf import RUN_ATTRIBUTES, find_position, geographic_role, kept_attrs
from xdma.spelling import option
from xdma.stats.flags import FLAG_DTYPE, Flag, Flags, flag_where
from xdma.typing import Floats

MEMBERS = "pooled_member"
Dims = Hashable | Sequence[Hashable] | None

# About one member in a hundred has one of these flags by chance.
CHANCE_FLAGS = Flag.NOT_POWER_LAW | Flag.UNEVEN_VARIANCE | Flag.NO_NOISE_MODEL | Flag.CURVED
FLAGGED_SHARE = 0.25

_MODEL = r"model|source|gcm"
_MEMBER = (
    rf"{_MODEL}|member|mem|run|reali[sz]ation|ens|ensemble|variant|number|perturbation"
    r"|simulation|replicate|trial|draw|surrogate|seed"
)
# The dimensions of projected, rotated and model grids, which may have no latitude or longitude.
_GRID_DIMS = re.compile(r"[xyij]|[rn]?(lat|lon)|latitude|longitude|ncol|ncells")


def pooled_dims(estimate: xr.DataArray, dim: Dims, *, over_places: bool) -> list[Hashable]:
    """The dimensions that `dim` names. By default the only one; else the members' or the map's."""
    dims = list(estimate.dims)
    chosen = list(dim) if isinstance(dim, list | tuple) else [] if dim is None else [dim]
    if not chosen and len(dims) == 1:
        chosen = dims
    elif not chosen and not over_places:
        chosen = [one for one in dims if runs_over_members(estimate, one)]
    elif not chosen and (position := find_position(estimate, dims)):
        chosen = [one for one in dims if any(one in estimate[name].dims for name in position)]
    if not chosen or not set(chosen) <= set(dims):
        way_out = f"Name some of {dims} with {option('dim')}." if dims else "It holds one series."
        subject = "a dimension of members" if dim is None else f"the dimension {dim!r}"
        raise OptionError(f"pool cannot find {subject} in this result. {way_out}")
    for one in chosen:
        if estimate.sizes[one] == 0:
            raise XdmaError(f"{one!r} has no members to pool. Check the selection.")
    return list(dict.fromkeys(chosen))


def runs_over_members(estimate: xr.DataArray, dim: Hashable) -> bool:
    """Whether the labels say that the series along `dim` are independent runs."""
    is_declared = (
        dim in estimate.coords and estimate[dim].attrs.get("standard_name") == "realization"
    )
    return (is_declared or _has_word(dim, _MEMBER)) and not runs_over_places(estimate, dim)


def runs_over_models(dim: Hashable) -> bool:
    return _has_word(dim, _MODEL)


def runs_over_places(estimate: xr.DataArray, dim: Hashable) -> bool:
    along = [coordinate for coordinate in estimate.coords.values() if dim in coordinate.dims]
    return bool(_GRID_DIMS.fullmatch(str(dim).lower())) or any(
        geographic_role(one) or one.attrs.get("axis") in ("X", "Y", "Z") for one in along
    )


def _has_word(dim: Hashable, words: str) -> bool:
    return bool(re.search(rf"(^|[\W_])({words})s?($|[\W_])", str(dim).lower()))


def stacked(tables: Sequence[xr.Dataset], dims: Sequence[Hashable]) -> xr.Dataset:
    """All members along `MEMBERS`: those of each table in turn, with the last of `dims` fastest."""
    if any(set(table.dims) != set(tables[0].dims) for table in tables):
        found = [list(table.dims) for table in tables]
        raise XdmaError(f"pool needs results with the same dimensions, but these have {found}.")
    parts = [
        table.drop_vars([name for name, one in table.coords.items() if set(dims) & set(one.dims)])
        for table in tables
    ]
    aligned([part.isel(dict.fromkeys(dims, 0)) for part in parts], "pool")
    bare = [part.reset_coords(drop=True) for part in parts]
    along = [
        one.stack({MEMBERS: dims}, create_index=False) if dims else one.expand_dims(MEMBERS)
        for one in bare
    ]
    return xr.concat(along, MEMBERS, data_vars="all", join="exact")


def agreed(results: Sequence[xr.Dataset], names: Iterable[str]) -> dict[str, Any]:
    """The attributes of these `names` that all the results have, with one value."""
    first, *others = (result.attrs for result in results)
    return {
        name: first[name]
        for name in names
        if name in first
        and all(np.array_equal(other.get(name, ()), first[name]) for other in others)
    }


def shared_labels(results: Sequence[xr.Dataset], name: str) -> xr.DataArray:
    """The first estimate under its data's name, less the labels that tell members apart."""
    estimate, attrs = results[0][name], results[0].attrs
    differing = [
        label
        for label, coordinate in estimate.coords.variables.items()
        if not all(
            label in one.coords and coordinate.equals(one[label].variable) for one in results
        )
    ]
    source = estimate.copy(deep=False).drop_vars(differing).rename(attrs.get("variable") or None)
    source.attrs = {"long_name": attrs.get("variable_long_name")}
    source.attrs |= agreed(results, kept_attrs(results[0]))
    source.encoding = estimate.encoding
    return source


def pooled_over(dims: Collection[Hashable]) -> str:
    return ",".join(map(str, dims)) or "list"


def distinct_runs(results: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Without the repeats of a run, as a batch makes of a past that serves several scenarios."""
    kept: list[xr.Dataset] = []
    for result in results:
        run = agreed([result], RUN_ATTRIBUTES)
        is_stored = "source" in result.encoding  # Else its values may still have to be computed.
        alike = (one for one in kept if run and is_stored and agreed([one], RUN_ATTRIBUTES) == run)
        if not any(result.equals(one) for one in alike):
            kept.append(result)
    return kept


def pooled_flag(flag: Flags, weights: Floats, by_share: Flag = CHANCE_FLAGS) -> Flags:
    """The flags of the members (cells, members) that have a weight; of all, where none has.

    Those of `by_share` count only if over `FLAGGED_SHARE` of the weight has them.
    """
    weights = np.where(weights.any(axis=-1, keepdims=True), weights, 1.0)
    # Leaving out a saturated member pulls the mean down, so that is said too.
    kept = np.where(weights > 0, flag, flag & FLAG_DTYPE(Flag.SATURATED))
    pooled = np.bitwise_or.reduce(kept, axis=-1)
    total, used = weights.sum(axis=-1), np.count_nonzero(weights, axis=-1)
    limit = FLAGGED_SHARE * total
    weights = np.where(weights > 0, weights, (total / np.maximum(used, 1))[:, None])
    for bit in by_share & int(np.bitwise_or.reduce(pooled, axis=None, initial=0)):
        pooled &= ~flag_where((weights * (kept & bit > 0)).sum(axis=-1) <= limit, bit)
    return pooled
