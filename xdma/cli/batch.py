"""`--each` and `--group-by`: one result for each input or run, and a table of how they went."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from xdma.cli import batch_table
from xdma.cli.ensemble import save_batch
from xdma.cli.further_inputs import further_files
from xdma.cli.job import Job
from xdma.cli.messages import FAILED, WRONG_CALL, describe_failure, print_message, warnings_as_notes
from xdma.cli.progress import progress_bar
from xdma.cli.summary import summary_of
from xdma.errors import OptionError, XdmaError, warn
from xdma.execution.scratch import claim
from xdma.io.batch import BatchInput, BatchItem, group_files, is_batch_result
from xdma.io.output import RESULT_SUFFIXES, check_output, write_whole
from xdma.io.paths import real_path
from xdma.labeled.inputs.record import Record
from xdma.labeled.wording.phrases import printable
from xdma.plot.canvas import require_matplotlib


@dataclass(frozen=True)
class _Outcome:
    row: dict[str, Any]
    details: dict[str, Any] = field(default_factory=dict)
    is_wrong_call: bool = False


def run_batch(
    job: Job,
    inputs: Sequence[Path],
    folder: Path,
    *,
    overwrite: bool,
    group_by: Sequence[str] = (),
    picture: Path | None = None,
) -> int:
    """Go through all the inputs, whatever happens to one.

    The exit code is `FAILED` if any failed, and `WRONG_CALL` if the options suit none of them.
    """
    if picture is not None:
        require_matplotlib()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise XdmaError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another."
        ) from error
    table = batch_table.table_path(folder, job.description.name)
    may_replace = overwrite or batch_table.is_batch_table(table)
    further = further_files(job.options | job.reading)
    protected = [*inputs, *further]
    check_output(table, RESULT_SUFFIXES, inputs=protected, overwrite=may_replace)
    sources = [BatchInput([file]) for file in inputs]
    if group_by:
        with progress_bar("grouping") as progress:
            sources = group_files(
                inputs,
                group_by,
                job.reading.get("var"),
                progress,
                split_runs=not job.reading.get("mix_runs"),
            )
    outcomes = []
    for number, source in enumerate(sources, start=1):
        label = printable(f"[{number}/{len(sources)}] {source}")
        # First, so that a log names the input on which a library hangs or crashes.
        print(f"{label}: started", flush=True)
        # Another run into this folder may be at work on the same result. Its outcome then counts.
        with claim(folder / f"{source.stem}.{job.description.name}", wait=True):
            outcomes.append(outcome := _run_one(job, source, further, protected, folder, overwrite))
        status, message = outcome.row["status"], outcome.row["message"]
        print(f"{label}: {status}", flush=True)
        if message:
            level = "error" if status == "failed" else "warning"
            print_message(
                level, message if message.startswith(str(source)) else f"{source}: {message}"
            )
    batch_table.write_table(table, [one.row for one in outcomes], [one.details for one in outcomes])
    counts = Counter(outcome.row["status"] for outcome in outcomes)
    print(
        f"{counts['done']} done, {counts['skipped']} skipped as already done, "
        f"{counts['failed']} failed. Wrote the summary to {table}"
    )
    if picture is not None and (
        done := [Path(one.row["output"]) for one in outcomes if one.row["status"] != "failed"]
    ):
        write_whole({picture: partial(save_batch, done)})
        print(f"Wrote the picture to {picture}")
    if all(outcome.is_wrong_call for outcome in outcomes):
        return WRONG_CALL
    return FAILED if counts["failed"] else 0


def is_own_output(path: Path, folder: Path) -> bool:
    """On a second run, the inputs may take in what the first one wrote."""
    if real_path(path).parent != real_path(folder):
        return False
    return batch_table.is_batch_table(path) or is_batch_result(path)


def _run_one(
    job: Job,
    source: BatchInput,
    further: Sequence[Path],
    protected: Sequence[Path],
    folder: Path,
    overwrite: bool,
) -> _Outcome:
    details: dict[str, Any] = {**source.group, "files": len(source.files)} if source.group else {}
    with warnings_as_notes() as notes:
        try:
            if source.problem is not None:
                raise source.problem
            settings = {"options": job.options, "reading": job.reading}
            item = BatchItem.of(source, folder, job.description.name, settings, further)
            with _result_of(job, item, protected, overwrite) as (status, result):
                summary = summary_of(result)
                details |= batch_table.paper_columns(result, job.description)
        except Exception as error:  # Whatever is wrong with one file, the others must go on.
            row = {"input": str(source), "status": "failed", "message": describe_failure(error)}
            return _Outcome(row, details, isinstance(error, OptionError))
    message = " ".join(dict.fromkeys([*notes, *(f"{line}." for line in summary.advice)]))
    if status == "failed":
        message = (
            f"{item.output} exists, but was made with other options or from other data. Add "
            "--overwrite to redo it, or choose another --out-dir. The table keeps its figures."
        )
    row = {"input": str(source), "status": status, "output": str(item.output), "message": message}
    return _Outcome(row | summary.row, details)


@contextmanager
def _result_of(
    job: Job, item: BatchItem, protected: Sequence[Path], overwrite: bool
) -> Iterator[tuple[str, xr.Dataset]]:
    """The status for the table, and the result: an earlier run's, unless this one replaces it."""
    if (is_finished := item.is_finished()) or (not overwrite and is_batch_result(item.output)):
        with xr.open_dataset(item.output, engine="netcdf4") as result:
            yield "skipped" if is_finished else "failed", result
        return
    if item.output.exists():
        if not overwrite:
            raise XdmaError(
                f"{item.output} exists, and is no result of a batch. Add --overwrite to replace "
                "it, or choose another --out-dir."
            )
        check_output(item.output, RESULT_SUFFIXES, inputs=protected, overwrite=True)
    analysis = partial(_with_record_attributes, job.description.function)
    job = replace(job, description=replace(job.description, function=analysis))
    with job.run(item.source.files, item.output, attrs=item.attrs) as result:
        yield "done", result


def _with_record_attributes(
    analysis: Callable[..., Any], data: xr.DataArray, **options: Any
) -> Any:
    result = _without_cycle_if_yearly(analysis, data, **options)
    if not isinstance(result, xr.Dataset):
        return result
    return result.assign_attrs(
        batch_table.record_attributes(data, options.get("dim")) | result.attrs
    )


def _without_cycle_if_yearly(
    analysis: Callable[..., xr.Dataset], data: xr.DataArray, **options: Any
) -> xr.Dataset:
    """A yearly record keeps its place in a batch with --deseasonalize, which the others need."""
    if options.get("deseasonalize") in (True, "day") and "samples" not in options:
        axis = Record.of(data, options.get("dim"), "raise", options.get("irregular", "raise")).axis
        if axis.step_days and not axis.has_cycle:
            warn(f"Its steps are {axis.step_name}, so there is no seasonal cycle to remove.")
            options["deseasonalize"] = False
    return analysis(data, **options)
