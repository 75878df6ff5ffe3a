"""The picture of many results: each one's estimate and interval, and the pooled one."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.analysis.pooling.members import agreed, distinct_runs
from xdma.analysis.pooling.pool import pool
from xdma.analysis.pooling.regions import BY_LENGTH
from xdma.errors import XdmaError, warn
from xdma.io.batch import INPUT_NAME
from xdma.io.stored_result import open_result
from xdma.labeled.results.summary import estimate_findings
from xdma.labeled.wording.phrases import printable
from xdma.plot.files import save_picture
from xdma.plot.quantity_charts import MAX_SERIES

RUN, EXPERIMENT = "run", "experiment"
_NAMING = ("source_id", "variant_label", "experiment_id", INPUT_NAME, "file")


def save_pooled(pooled: xr.Dataset, path: Path, members: xr.Dataset | Sequence[xr.Dataset]) -> None:
    """One pooled estimate is drawn beneath its members; regions and maps are drawn alone."""
    name, dims = description_of(pooled).main, pooled.attrs["pooled_over"].split(",")
    is_one = pooled[name].size == 1
    if is_one and dims == ["list"] and not isinstance(members, xr.Dataset):
        save_picture(_side_by_side(distinct_runs(members)), path, pooled=pooled)
    elif is_one and len(dims) == 1 and isinstance(members, xr.Dataset) and not _is_map(pooled):
        save_picture(members, path, pooled=pooled)
    else:
        save_picture(pooled, path)


def _is_map(pooled: xr.Dataset) -> bool:
    return pooled.attrs.get("pooled_weights", BY_LENGTH) != BY_LENGTH


def save_batch(outputs: Sequence[Path], path: Path) -> None:
    """Model runs are pooled, by experiment. Other inputs may be correlated, and are not."""
    with contextlib.ExitStack() as stack:
        results = distinct_runs([stack.enter_context(open_result(output)) for output in outputs])
        are_runs = all("source_id" in one.attrs for one in results)
        if results[0][description_of(results[0]).main].size > 1:
            save_picture(pool(results) if are_runs else _side_by_side(results), path)
            return
        by_experiment: dict[str, list[xr.Dataset]] = {}
        for one in results:
            by_experiment.setdefault(one.attrs.get("experiment_id", ""), []).append(one)
        if not are_runs or len(by_experiment) > min(MAX_SERIES, len(results) - 1):
            save_picture(_side_by_side(results), path)
            return
        by_experiment = {_with_years(key, some): some for key, some in by_experiment.items()}
        keys = max(map(_telling_attributes, by_experiment.values()), key=len)
        rows = _joined({key: _side_by_side(some, keys) for key, some in by_experiment.items()})
        try:
            pools = {key: pool(some).compute() for key, some in by_experiment.items()}
            pooled = _joined(pools)
            for key, one in pools.items():
                (text,) = estimate_findings(one, description_of(one).main, "pooled").lines.values()
                print(printable(f"Pooled, {key}: {text}"))
        except XdmaError as error:
            warn(f"The picture has no pooled estimate: {error}")
            pooled = None
        save_picture(rows, path, pooled=pooled)


def _with_years(experiment: str, results: Sequence[xr.Dataset]) -> str:
    """Experiments cover different periods, and their estimates stand on one axis."""
    starts, ends = (
        {str(one.attrs.get(f"time_coverage_{end}", "")).split("-")[0] for one in results} - {""}
        for end in ("start", "end")
    )
    years = f"{min(starts)} to {max(ends)}" if starts and ends else ""
    return ", ".join(filter(None, [experiment, years]))


def _joined(by_experiment: dict[str, xr.Dataset]) -> xr.Dataset:
    parts = list(by_experiment.values())
    return parts[0] if len(parts) == 1 else _along(EXPERIMENT, list(by_experiment), parts)


def _telling_attributes(results: Sequence[xr.Dataset]) -> Sequence[str]:
    """The fewest that tell the results apart; all of them, if they cannot."""
    is_mixed = not agreed(results, ["experiment_id"]) and "experiment_id" in results[0].attrs
    for count in range(_NAMING.index("experiment_id") + 1 if is_mixed else 1, len(_NAMING)):
        names = {_name(one, _NAMING[:count]) for one in results}
        if len(names) == len(results) and "" not in names:
            return _NAMING[:count]
    return _NAMING


def _name(result: xr.Dataset, keys: Sequence[str]) -> str:
    known = {"file": Path(result.encoding["source"]).stem, **result.attrs}
    return " ".join(str(known[key]) for key in keys if key in known)


def _side_by_side(results: Sequence[xr.Dataset], keys: Sequence[str] = ()) -> xr.Dataset:
    keys = keys or _telling_attributes(results)
    return _along(RUN, [_name(one, keys) for one in results], results)


def _along(dim: str, names: Sequence[str], results: Sequence[xr.Dataset]) -> xr.Dataset:
    """What a picture of the main variable needs, with the attributes on which all agree."""
    description = description_of(results[0])
    cells = set(results[0][description.main].dims)
    kept = [
        name
        for name, variable in results[0].data_vars.items()
        if set(variable.dims) <= cells and all(name in one for one in results)
        if name not in ("significant", "q_value")  # Each run was tested alone.
    ]
    parts = [one[kept].reset_coords(drop=True).compute() for one in results]
    joined = xr.concat(parts, dim, data_vars="all", join="outer").assign_coords({dim: list(names)})
    joined.attrs = agreed(results, results[0].attrs)
    return joined
