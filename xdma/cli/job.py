"""One analysis from files to files."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from xdma.analysis.scaling.durations import with_real_durations
from xdma.cli.ensemble import save_pooled
from xdma.cli.further_inputs import further_files, with_further_inputs
from xdma.cli.messages import print_message
from xdma.cli.progress import progress_bar
from xdma.errors import XdmaError
from xdma.execution.budget import format_size
from xdma.execution.compute import computed, fits_in_memory
from xdma.execution.resume import KeptFolder, kept_folder
from xdma.execution.workspace import Workspace, scratch_place
from xdma.io.field import open_field
from xdma.io.output import TABLE_SUFFIXES, claimed, write_result, write_whole
from xdma.io.paths import real_path
from xdma.io.record import open_record
from xdma.io.regions import open_regions
from xdma.io.stored_result import open_result
from xdma.labeled.conventions.metadata import as_cf_dataset
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.summary import cell_word, flag_counts, refusal_advice
from xdma.plot.files import check_drawable, save_picture


@dataclass(frozen=True)
class Job:
    """`options` go to the analysis and `reading` to `open_record`; together they fix the result."""

    description: Description
    options: dict[str, Any]
    reading: dict[str, Any]
    memory: str | None
    scratch: Path | None
    resume: bool = False
    """Whether to go on from what a killed run had staged, and to keep what this one stages."""
    long_table: bool = False

    @contextlib.contextmanager
    def run(
        self,
        inputs: Sequence[Path],
        output: Path | None,
        picture: Path | None = None,
        attrs: Mapping[str, str] | None = None,
        extras: Mapping[Path, Callable[[xr.Dataset, Any, Path], object]] | None = None,
    ) -> Iterator[xr.Dataset]:
        """Read, analyse and write; then lend the finished result.

        Each of the `extras` is a further output, written from the result, the data and a draft.
        """
        extras = extras or {}
        with contextlib.ExitStack() as stack:
            stack.enter_context(claimed(path for path in (output, picture, *extras) if path))
            kept = stack.enter_context(self._kept_folder(inputs, output)) if self.resume else None
            progress = stack.enter_context(progress_bar("opening"))
            workspace = Workspace(self.scratch, kept, progress, self.description.low_memory)
            reading = self.reading | {"memory": self.memory, "scratch": workspace}
            if (mask := self.reading.get("regions")) is not None:
                reading["regions"] = open_regions(mask.path, mask.var)
            opened = [stack.enter_context(one) for one in self._open(inputs, reading)]
            data: Any = opened[0] if len(opened) == 1 else opened
            taken = opened[0] if isinstance(opened[0], xr.Dataset) else None
            options = with_further_inputs(
                self.description, self.options, reading, inputs, stack, taken
            )
            if kept is not None:
                _report_start(kept)
            lazy = _as_dataset(self.description.function(data, **options), self.description.name)
            lazy = lazy.assign_attrs(attrs or {})
            drawing = {} if picture is None else self._drawing_options(lazy, data)
            if output is not None and output.suffix.lower() in TABLE_SUFFIXES:
                _check_table_fits(lazy, self.memory)
            progress = stack.enter_context(progress_bar("analysing"))
            with computed(lazy, self.memory, self.scratch, progress) as finished:
                _refuse_if_all_refused(finished, self.description)
                result = _with_durations(finished, self.memory)
                if picture is None and not extras and self.description.takes == "record":
                    data.close()  # Its scratch need not reach the disk, and the output gets room.
                draw = partial(save_picture, **drawing)
                if self.description.takes_several:
                    draw = partial(save_pooled, members=data)
                writers = ((output, partial(write_result, long=self.long_table)), (picture, draw))
                source = None if self.description.takes == "result" else data
                write_whole(
                    {path: partial(write, result) for path, write in writers if path}
                    | {path: partial(write, result, source) for path, write in extras.items()}
                )
                yield result

    def _kept_folder(
        self, inputs: Sequence[Path], output: Path | None
    ) -> contextlib.AbstractContextManager[KeptFolder]:
        """A run is known by its output, so that changed inputs replace what it had staged."""
        name = real_path(output) if output else (self.description.name, Path.cwd(), inputs[0])
        return kept_folder(
            scratch_place(self.scratch),
            name,
            [*inputs, *further_files(self.options | self.reading)],
            # Sorted, since the order of the options differs from one process to the next.
            (self.description.name, sorted(self.options.items()), sorted(self.reading.items())),
        )

    def _open(
        self, inputs: Sequence[Path], reading: dict[str, Any]
    ) -> Iterator[xr.DataArray | xr.Dataset]:
        if self.description.takes == "result":
            yield from (open_result(path, self.reading["sel"]) for path in inputs)
        elif self.description.takes == "field":
            yield open_field(inputs, self.options.get("dims"), **reading)
        else:
            yield open_record(inputs, **reading)

    def _drawing_options(self, result: xr.Dataset, data: Any) -> dict[str, Any]:
        """Also refuses, before any work, a result that could not be drawn."""
        options = {"data": data} if self.description.takes == "record" else {}
        check_drawable(result, **options)
        return options


def _report_start(kept: KeptFolder) -> None:
    if kept.staged_bytes:
        sizes = f"{format_size(kept.staged_bytes)} of {format_size(kept.total_bytes)}"
        print_message("note", f"Going on from an earlier run, which had staged {sizes}.")
    elif kept.was_outdated:
        print_message(
            "note", "The inputs, options, memory or staged files have changed; starting anew."
        )
    if kept.total_bytes:
        print_message("note", f"If this run is cut short, what it has staged stays in {kept.path}.")


def _refuse_if_all_refused(result: xr.Dataset, description: Description) -> None:
    """A run must not end well when the values of every series ruled out its result."""
    if "flag" not in result or description.takes == "result":
        return
    analysed, others = flag_counts(result, description.main)
    causes = refusal_advice(others, cell_word(result, description), result["flag"].size)
    if causes and not analysed:
        raise XdmaError(f"{'. '.join(causes)}.")


def _with_durations(result: xr.Dataset, memory: str | None) -> xr.Dataset:
    """The durations of a map's scales are known only once all its cells are computed."""
    names = ["sample_spacing", "sample_count"]
    if not result.data_vars.keys() >= set(names) or not fits_in_memory(result[names], memory):
        return result
    return with_real_durations(result.assign(result[names].compute().data_vars))


def _as_dataset(computed: xr.Dataset | xr.DataArray, method: str) -> xr.Dataset:
    if isinstance(computed, xr.Dataset):
        return computed
    return as_cf_dataset({computed.name or "values": computed}, method)


def _check_table_fits(result: xr.Dataset, memory: str | None) -> None:
    if not fits_in_memory(result, memory):
        raise XdmaError(
            f"The result holds {format_size(result.nbytes)}, too much to lay out as a table within "
            "the memory limit. Write it to a .nc file, or raise --memory."
        )
