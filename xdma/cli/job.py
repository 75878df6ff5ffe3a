"""One analysis from files to files."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from xdma.cli.progress import ProgressBar
from xdma.errors import XdmaError
from xdma.execution.budget import Budget, format_size
from xdma.execution.compute import computed, fits_in_memory
from xdma.io.output import TABLE_SUFFIXES, write_result, write_whole
from xdma.io.record import open_record
from xdma.plot.files import check_drawable, save_picture


@dataclass(frozen=True)
class Job:
    """`options` go to the analysis and `reading` to `open_record`; together they fix the result."""

    analysis: Callable[..., xr.Dataset]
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
        with open_record(inputs, **self.reading, memory=self.memory, scratch=self.scratch) as data:
            lazy = self.analysis(data, **self.options).assign_attrs(attrs or {})
            if picture is not None:
                check_drawable(lazy)
            if output is not None and output.suffix.lower() in TABLE_SUFFIXES:
                _check_table_fits(lazy, budget)
            with computed(lazy, budget, self.scratch, ProgressBar()) as result:
                writers = ((output, write_result), (picture, save_picture))
                write_whole({path: partial(write, result) for path, write in writers if path})
                yield result


def _check_table_fits(result: xr.Dataset, budget: Budget) -> None:
    if not fits_in_memory(result, budget):
        raise XdmaError(
            f"The result holds {format_size(result.nbytes)}, too much to lay out as a table within "
            "the memory limit. Write it to a .nc file, or raise --memory."
        )
