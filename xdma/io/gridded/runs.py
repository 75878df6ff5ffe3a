"""Which run of which model a file belongs to, and whether several files form one run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

from xdma.errors import XdmaError, warn
from xdma.labeled.conventions.cf import RUN_ATTRIBUTES
from xdma.spelling import either, option

_CMIP5_MEMBER = ("realization", "initialization_method", "physics_version")
_DRIVERS = (
    *("driving_source_id", "driving_variant_label", "driving_model_id"),
    *("driving_model_ensemble_member", "sub_experiment_id"),
)
# The global attributes that `run_of` reads, of CMIP3, 5 and 6 and of CORDEX.
_RUN_SOURCES = (*RUN_ATTRIBUTES, "model_id", "driving_experiment_id", *_CMIP5_MEMBER, *_DRIVERS)

_HISTORICAL = re.compile(r"historical(ext|-ext)?|esm-?hist(orical)?|.*20c3m.*", re.IGNORECASE)
_SCENARIO = re.compile(r"(esm-?)?(ssp|rcp)\d+(-over)?|.*sres.*", re.IGNORECASE)


def run_of(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """What a file's global attributes say of its run, in CMIP6's words.

    Examples
    --------
    >>> run_of({"model_id": "HadGEM2-ES", "realization": 2, "physics_version": 1})
    {'source_id': 'HadGEM2-ES', 'variant_label': 'r2p1'}
    """
    text = {key: str(attrs[key]).strip() for key in _RUN_SOURCES if key in attrs}
    member = "".join(key[0] + text[key] for key in _CMIP5_MEMBER if key in text)
    run = {
        "source_id": text.get("source_id") or text.get("model_id"),
        "experiment_id": text.get("experiment_id") or text.get("driving_experiment_id"),
        "variant_label": text.get("variant_label") or member,
    } | {key: text.get(key) for key in _DRIVERS}
    return {key: value for key, value in run.items() if value}


def require_one_run(runs: Sequence[Mapping[str, str]], paths: Sequence[Path]) -> None:
    """Refuse files of different runs. A historical experiment and its scenario are one."""
    found: dict[str, dict[str, Path]] = {}
    for run, path in zip(runs, paths, strict=True):
        for key, value in run.items():
            found.setdefault(key, {}).setdefault(value, path)
    differing = {key: files for key, files in found.items() if len(files) > 1}
    experiments = list(differing.get("experiment_id", ()))
    continued = _continued(experiments)
    for key, files in differing.items():
        if key != "experiment_id" or not continued:
            (one, first), (two, second), *_ = files.items()
            keys = [name for name in found if name in RUN_ATTRIBUTES or name in differing]
            apart = either("", f" (--group-by {','.join(keys)})")
            raise XdmaError(
                f"The files are of different runs: {key} is {one!r} in {first}, but {two!r} in "
                f"{second}. Analyse each run apart{apart}, or join them all the same with "
                f"{option('mix_runs', True)}."
            )


def shared_run(runs: Sequence[Mapping[str, str]], mix_runs: bool) -> dict[str, str]:
    """The `RUN_ATTRIBUTES` of a record, from those of the files that give it steps."""
    found = {
        key: list(dict.fromkeys(run[key] for run in runs if key in run)) for key in RUN_ATTRIBUTES
    }
    if not mix_runs and (continued := _continued(found["experiment_id"])):
        warn(f"The experiment {continued[0]!r} is joined to its scenario {continued[1]!r}.")
    return {key: " + ".join(values) for key, values in found.items() if values}


def separate_runs(
    runs: Mapping[Path, Mapping[str, str]],
) -> Iterator[tuple[dict[str, str], list[Path]]]:
    """The files of each run among these, with the attributes that set it apart.

    A historical experiment is joined to each scenario of its member.
    """
    for key in ("source_id", *_DRIVERS, "variant_label"):
        if len(values := sorted({run[key] for run in runs.values() if key in run})) > 1:
            for value in values:
                own = {file: run for file, run in runs.items() if run.get(key, value) == value}
                yield from (({key: value} | more, files) for more, files in separate_runs(own))
            return
    names = sorted({run["experiment_id"] for run in runs.values() if "experiment_id" in run})
    pairs = [pair for both in combinations(names, 2) if (pair := _continued(list(both)))]
    records = [*pairs, *([name] for name in names if not any(name in pair for pair in pairs))]
    if len(records) < 2:
        yield {}, list(runs)
        return
    for record in records:
        files = [
            file for file, run in runs.items() if run.get("experiment_id", record[0]) in record
        ]
        yield {"experiment_id": " + ".join(record)}, files


def _continued(experiments: list[str]) -> tuple[str, str] | None:
    """A historical experiment and the one scenario that goes on from it, if that is all."""
    past = [name for name in experiments if _HISTORICAL.fullmatch(name)]
    future = [name for name in experiments if _SCENARIO.fullmatch(name)]
    is_pair = len(past) == len(future) == 1 and len(experiments) == 2
    return (past[0], future[0]) if is_pair else None
