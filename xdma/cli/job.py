"""One analysis from files to files."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from xdma.cli.further_inputs import with_further_inputs
from xdma.cli.progress import ProgressBar
from xdma.errors import OptionError, XdmaError
from xdma.execution.budget import Budget, format_size
from xdma.execution.compute import computed, fits_in_memory
from xdma.io.field import open_field
from xdma.io.output import TABLE_SUFFIXES, write_result, write_whole
from xdma.io.record import open_record
from xdma.io.stored_result import open_result
from xdma.labeled.description import Description
from xdma.plot.files import check_drawable, save_picture


@dataclass(frozen=True)
class Job:
    """`options` go to the analysis and `reading` to `open_record`; together they fix the result."""

    description: Description
    options: dict[str, Any]
    reading: dict[str, Any]
    memory: str | None
    scratch: Path | None

    @contextlib.contextmanager
    def run(
        self,
        inputs: Sequence[Path],
        output: Path | None,
        picture: Path | None = None,
        attrs: Mapping[str, str] | None = None,
    ) -> Iterator[xr.Dataset]:
        """Read, analyse and write; then lend the finished result."""
        budget = Budget.of(self.memory)
        with contextlib.ExitStack() as stack:
            data = stack.enter_context(self._open(inputs))
            options = with_further_inputs(
                self.description, self.options, self._open_options, inputs, stack
            )
            lazy = _as_dataset(self.description.function(data, **options))
            lazy = lazy.assign_attrs(attrs or {})
            drawing = {} if picture is None else self._drawing_options(lazy, data)
            if output is not None and output.suffix.lower() in TABLE_SUFFIXES:
                _check_table_fits(lazy, budget)
            with computed(lazy, budget, self.scratch, ProgressBar()) as result:
                writers = ((output, write_result), (picture, partial(save_picture, **drawing)))
                write_whole({path: partial(write, result) for path, write in writers if path})
                yield result

    @property
    def _open_options(self) -> dict[str, Any]:
        return self.reading | {"memory": self.memory, "scratch": self.scratch}

    def _open(self, inputs: Sequence[Path]) -> xr.DataArray | xr.Dataset:
        if self.description.takes == "result":
            return open_result(inputs[0], self.reading["sel"])
        if self.description.takes == "field":
            return open_field(inputs, self.options.get("dims"), **self._open_options)
        return open_record(inputs, **self._open_options)

    def _drawing_options(self, result: xr.Dataset, data: Any) -> dict[str, Any]:
        """Also refuses, before any work, a result that could not be drawn."""
        if not self.description.variables:
            raise OptionError(
                f"{self.description.name} gives data and no result, so there is no picture. "
                "Leave out --plot."
            )
        options = {"data": data} if self.description.takes == "record" else {}
        check_drawable(result, **options)
        return options


def _as_dataset(computed: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if isinstance(computed, xr.Dataset):
        return computed
    return computed.to_dataset(name=computed.name or "values")


def _check_table_fits(result: xr.Dataset, budget: Budget) -> None:
    if not fits_in_memory(result, budget):
        raise XdmaError(
            f"The result holds {format_size(result.nbytes)}, too much to lay out as a table within "
            "the memory limit. Write it to a .nc file, or raise --memory."
        )
