"""`--each`: one result for each input, and a table of how they went."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from xdma.cli.job import Job
from xdma.cli.messages import describe_failure, report
from xdma.cli.summary import summary_of
from xdma.errors import XdmaError, XdmaWarning, warn
from xdma.io.batch import BatchItem, is_batch_result
from xdma.io.output import RESULT_SUFFIXES, check_output, write_whole
from xdma.io.tables import write_rows
from xdma.labeled.record import Record
from xdma.labeled.summary import Summary

SUMMARY_NAME = "summary.csv"
FIRST_COLUMNS = ("input", "status", "output")


def run_each(job: Job, inputs: Sequence[Path], folder: Path, *, overwrite: bool) -> int:
    """Go through all the inputs, whatever happens to one. The exit code is 1 if any failed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise XdmaError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another."
        ) from error
    table = folder / SUMMARY_NAME
    check_output(table, RESULT_SUFFIXES, inputs=inputs, overwrite=overwrite or _is_summary(table))
    rows = []
    for number, source in enumerate(inputs, start=1):
        row = _run_one(job, source, inputs, folder, overwrite)
        print(f"[{number}/{len(inputs)}] {source}: {row['status']}", flush=True)
        if row["message"]:
            level = "error" if row["status"] == "failed" else "warning"
            is_named = row["message"].startswith(str(source))
            report(level, row["message"] if is_named else f"{source}: {row['message']}")
        rows.append(row)
    frame = pd.DataFrame(rows, dtype=object)
    columns = [
        *FIRST_COLUMNS,
        *frame.columns.drop([*FIRST_COLUMNS, "message"], errors="ignore"),
        "message",
    ]
    write_whole({table: partial(write_rows, frame.reindex(columns=columns))})
    counts = Counter(row["status"] for row in rows)
    print(
        f"{counts['done']} done, {counts['skipped']} skipped as already done, "
        f"{counts['failed']} failed. Wrote the summary to {table}"
    )
    return 1 if counts["failed"] else 0


def _run_one(
    job: Job, source: Path, inputs: Sequence[Path], folder: Path, overwrite: bool
) -> dict[str, Any]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", XdmaWarning)
        try:
            settings = {"options": job.options, "reading": job.reading}
            item = BatchItem.of(source, folder, job.description.name, settings)
            status, summary = _finish(job, item, inputs, overwrite)
        except Exception as error:  # Whatever is wrong with one file, the others must go on.
            return {"input": str(source), "status": "failed", "message": describe_failure(error)}
    notes = [str(warning.message) for warning in caught]
    message = " ".join(dict.fromkeys([*notes, *(f"{line}." for line in summary.advice)]))
    return {
        "input": str(source),
        "status": status,
        "output": str(item.output),
        "message": message,
    } | summary.row


def _finish(
    job: Job, item: BatchItem, inputs: Sequence[Path], overwrite: bool
) -> tuple[str, Summary]:
    if item.is_finished():
        with xr.open_dataset(item.output, engine="netcdf4") as result:
            return "skipped", summary_of(result)
    if item.output.exists() and not overwrite:
        raise XdmaError(
            f"{item.output} exists, but not from this input as it now is with these options. "
            "Add --overwrite to redo it, or choose another --out-dir."
        )
    if item.output.exists():
        check_output(item.output, RESULT_SUFFIXES, inputs=inputs, overwrite=True)
    sparing = partial(_sparing_yearly_records, job.description.function)
    job = replace(job, description=replace(job.description, function=sparing))
    with job.run([item.source], item.output, attrs=item.attrs) as result:
        return "done", summary_of(result)


def _sparing_yearly_records(
    analysis: Callable[..., xr.Dataset], data: xr.DataArray, **options: Any
) -> xr.Dataset:
    """Refusing one without seasons would have users drop --deseasonalize for all the others."""
    if options.get("deseasonalize"):
        axis = Record.of(data, options.get("dim"), "raise", "raise").axis
        if axis.step_days and not axis.has_cycle:
            warn(f"Its steps are {axis.step_name}, so there is no seasonal cycle to remove.")
            options["deseasonalize"] = False
    return analysis(data, **options)


def is_own_output(path: Path, folder: Path) -> bool:
    """On a second run, the inputs may take in what the first one wrote."""
    if path.resolve().parent != folder.resolve():
        return False
    return _is_summary(path) if path.name == SUMMARY_NAME else is_batch_result(path)


def _is_summary(path: Path) -> bool:
    """The table of an earlier run is a report on the folder, which each run brings up to date."""
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as table:
        return table.readline().replace('"', "").startswith(",".join(FIRST_COLUMNS))
