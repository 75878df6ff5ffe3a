"""The picture of many results: each one's estimate and interval, and the pooled one."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.analysis.pooling.members import agreed
from xdma.analysis.pooling.pool import pool
from xdma.analysis.pooling.regions import BY_LENGTH
from xdma.errors import XdmaError, warn
from xdma.io.batch import INPUT_NAME
from xdma.io.stored_result import open_result
from xdma.plot.files import save_picture

RUN, EXPERIMENT = "run", "experiment"


def save_pooled(pooled: xr.Dataset, path: Path, members: xr.Dataset | Sequence[xr.Dataset]) -> None:
    """One pooled estimate is drawn beneath its members; regions and maps are drawn alone."""
    name, dims = description_of(pooled).main, pooled.attrs["pooled_over"].split(",")
    is_one = pooled[name].size == 1
    if is_one and dims == ["list"] and not isinstance(members, xr.Dataset):
        save_picture(_side_by_side(members), path, pooled=pooled)
    elif is_one and len(dims) == 1 and isinstance(members, xr.Dataset) and not _is_map(pooled):
        save_picture(members, path, pooled=pooled)
    else:
        save_picture(pooled, path)


def _is_map(pooled: xr.Dataset) -> bool:
    return pooled.attrs.get("pooled_weights", BY_LENGTH) != BY_LENGTH


def save_batch(outputs: Sequence[Path], path: Path) -> None:
    """Model runs are pooled, by experiment. Other inputs may be correlated, and are not."""
    with contextlib.ExitStack() as stack:
        results = [stack.enter_context(open_result(output)) for output in outputs]
        name = description_of(results[0]).main
        are_runs = all("source_id" in one.attrs for one in results)
        if any(one[name].size > 1 for one in results):
            return save_picture(pool(results) if are_runs else _side_by_side(results), path)
        by_experiment: dict[str, list[xr.Dataset]] = {}
        for one in results:
            by_experiment.setdefault(one.attrs.get("experiment_id", "") * are_runs, []).append(one)
        rows = _joined({key: _side_by_side(some) for key, some in by_experiment.items()})
        pooled = None
        try:
            if are_runs:
                pooled = _joined({key: pool(some).compute() for key, some in by_experiment.items()})
        except XdmaError as error:
            warn(f"The picture has no pooled estimate: {error}")
        return save_picture(rows, path, pooled=pooled)


def _joined(by_experiment: dict[str, xr.Dataset]) -> xr.Dataset:
    parts = list(by_experiment.values())
    return parts[0] if len(parts) == 1 else _along(EXPERIMENT, list(by_experiment), parts)


def _side_by_side(results: Sequence[xr.Dataset]) -> xr.Dataset:
    """Under the shortest names that tell them apart."""
    for keys in (["source_id"], ["source_id", "variant_label"], [INPUT_NAME], None):
        names = [
            " ".join(str(one.attrs.get(key, "")) for key in keys).strip()
            if keys
            else Path(one.encoding["source"]).stem
            for one in results
        ]
        if all(names) and len(set(names)) == len(names):
            break
    return _along(RUN, names, results)


def _along(dim: str, names: Sequence[str], results: Sequence[xr.Dataset]) -> xr.Dataset:
    """What a picture of the main variable needs, with the attributes on which all agree."""
    description = description_of(results[0])
    cells = set(results[0][description.main].dims)
    kept = [
        name
        for name, variable in results[0].data_vars.items()
        if set(variable.dims) <= cells and all(name in one for one in results)
    ]
    parts = [one[kept].reset_coords(drop=True).compute() for one in results]
    joined = xr.concat(parts, dim, data_vars="all", join="outer").assign_coords({dim: list(names)})
    joined.attrs = agreed(results, results[0].attrs)
    return joined
