"""Series whose own values rule out an estimate. Each gets NaN and a flag; a lone one raises."""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError, warn
from xdma.kernels.missing_codes import code_in_block, coded_series
from xdma.kernels.prices import is_walk, price_spikes
from xdma.labeled.inputs.prices import may_be_prices
from xdma.labeled.inputs.record import Record
from xdma.labeled.mapping.blocks import CellFunction, Output, map_cells
from xdma.labeled.wording.places import place_text
from xdma.spelling import either, option
from xdma.stats.flags import FLAG_DTYPE, Flag, Flags
from xdma.typing import Booleans, Integers

NO_CODES = "none"
"""Among the marks for a missing value, it says that no other number stands for one."""
MISSING_CODES = "xdma_missing"
"""The attribute that carries `NO_CODES` from a reader to an analysis."""
ENDS_IN_CODE = "ends_in_code"
"""The key under which a function may return `Measurement.ends_in_code`."""

Input = tuple[xr.DataArray, Sequence[Hashable]]


@functools.cache
def _no_numbers() -> xr.DataArray:
    return xr.DataArray(0)


def price_advice() -> str:
    return (
        f"Add {option('kind', 'price')} for prices, {option('kind', 'walk')} for other levels, or "
        f"{option('kind', 'noise')} to analyse the values as they are"
    )


@dataclass(frozen=True, eq=False)
class Check:
    """What to look for in the series of one array. It holds their labels, and no values."""

    labels: Mapping[Hashable, xr.Variable]
    name: Hashable
    cell_sizes: Mapping[Hashable, int]
    own_sizes: Mapping[Hashable, int]
    """Of time, or of a field's dimensions."""
    raises: bool
    codes: bool
    spikes: bool = False
    suspects: Booleans | None = None
    """The series that may be prices, by number; or one value for all."""

    @classmethod
    def of(cls, data: xr.DataArray, dims: Sequence[Hashable]) -> Check:
        """For codes of missing values alone, in the series or fields along `dims`."""
        cell_sizes = {name: size for name, size in data.sizes.items() if name not in dims}
        return cls(
            {name: one for name, one in data.coords.variables.items() if one.dims == (name,)},
            data.name,
            cell_sizes,
            {name: data.sizes[name] for name in dims},
            raises=data.chunks is None and math.prod(cell_sizes.values()) == 1,
            codes=data.attrs.get(MISSING_CODES) != NO_CODES,
        )

    @classmethod
    def of_record(cls, record: Record, kind: str) -> Check:
        """`kind` is the option as it was given; "noise" for an analysis that has none."""
        check = replace(cls.of(record.data, [record.dim]), spikes=kind == "price")
        named = may_be_prices(record.data, record.dim, record.axis) if kind == "auto" else None
        if named is None or not named.values.any():
            return check
        suspects = named.set_dims(check.cell_sizes) if named.ndim else named
        return replace(check, suspects=suspects.values.ravel())

    @property
    def numbers(self) -> Input:
        """Each series' number, as an input of `map_cells`. Most checks need none, and get 0."""
        sizes = self.cell_sizes
        if not self.spikes and (self.suspects is None or self.suspects.size == 1):
            return _no_numbers(), []
        numbers = np.arange(math.prod(sizes.values())).reshape(list(sizes.values()))
        return xr.DataArray(numbers, dims=list(sizes)), []

    def __call__(self, values: NDArray[Any], numbers: Integers) -> Flags:
        """Why each of `values` (series, time) is refused, or 0. Each cause is told once."""
        flags = np.zeros(len(values), FLAG_DTYPE)
        named = Flag(0)
        for row, flag, message in self._faults(values.reshape(len(values), -1), numbers):
            if flags[row]:
                continue
            if self.raises:
                raise XdmaError(message)
            if flag not in named:
                warn(f"{message} Such a series gets NaN, and the flag {str(flag.name).lower()}.")
            flags[row], named = flag, named | flag
        return flags

    def _faults(self, values: NDArray[Any], numbers: Integers) -> Iterator[tuple[int, Flag, str]]:
        for row, place in coded_series(values) if self.codes else ():
            yield row, Flag.MISSING_CODE, self._code_text(values[row, place], place)
        for row, place, factor in price_spikes(values) if self.spikes else ():
            yield row, Flag.PRICE_SPIKE, self._spike_text(factor, int(numbers[row]), place)
        if self.suspects is not None:
            subject = "A series" if self.name is None else repr(str(self.name))
            text = (
                f"{subject} looks like a price, as it wanders like a random walk. {price_advice()}."
            )
            for row in np.flatnonzero(self.suspects[numbers]).tolist():
                if is_walk(values[row]):
                    yield row, Flag.LOOKS_LIKE_PRICE, text

    def _code_text(self, value: Any, place: int) -> str:
        is_lone = math.prod(self.cell_sizes.values()) == 1
        return _code_text(value, self._place(0, place) if is_lone else "a series")

    def _spike_text(self, factor: float, number: int, place: int) -> str:
        size = f"{max(factor, 1 / factor):.3g} times too {'large' if factor > 1 else 'small'}"
        return (
            f"The price of {self._place(number, place)} seems {size}: it jumps there and straight "
            "back. Correct it or leave it empty; if it is real, analyse the logarithms with "
            f"{option('kind', 'walk')}."
        )

    def _place(self, number: int, step: int) -> str:
        sizes = {**self.cell_sizes, **self.own_sizes}
        dims, shape = list(sizes), list(sizes.values())
        flat = number * math.prod(self.own_sizes.values()) + step
        position = map(int, np.unravel_index(flat, shape))
        data = xr.DataArray(np.broadcast_to(0, shape), self.labels, dims, self.name)
        return place_text(data, dims[-1], dict(zip(dims, position, strict=True)))


@dataclass(frozen=True)
class Checked:
    """A function for `map_cells` whose first inputs are series, which the `checks` see first.

    The `Check.numbers` follow its own inputs.
    """

    function: CellFunction
    checks: Sequence[Check]
    runs_first: bool = False
    """The function returns `ENDS_IN_CODE`, which spares the checks a pass over the values."""

    def __call__(self, *arrays: NDArray[Any]) -> Mapping[str, NDArray[Any]]:
        count = len(self.checks)
        members, others, numbers = arrays[:count], arrays[count:-count], arrays[-count:]
        found = self.function(*members, *others) if self.runs_first else None
        if found and not found[ENDS_IN_CODE].any():
            return found
        reasons = np.bitwise_or.reduce(
            [check(*given) for check, *given in zip(self.checks, members, numbers, strict=True)]
        )
        if not (refused := reasons > 0).any():
            return found or self.function(*members, *others)
        blanked = (np.where(refused, np.nan, member.T).T for member in members)
        found = self.function(*blanked, *others)
        np.moveaxis(found["flag"], 0, -1)[..., refused] = reasons[refused]
        return found


def map_records(
    function: CellFunction,
    records: Sequence[Record],
    outputs: Mapping[str, Output],
    *,
    kind: str = "noise",
    others: Sequence[Input] = (),
    marks_codes: bool = False,
) -> dict[str, xr.Variable]:
    """`map_cells` over the series of `records` that pass their checks, and any `others`.

    `marks_codes` says that the function returns `ENDS_IN_CODE`.
    """
    checks = [Check.of_record(record, kind) for record in records]
    if "flag" not in outputs:  # Nothing would say why a series is NaN.
        checks = [replace(check, raises=True) for check in checks]
    inputs = [*(one.along_time for one in records), *others, *(one.numbers for one in checks)]
    only_codes = not any(check.spikes or check.suspects is not None for check in checks)
    return map_cells(Checked(function, checks, marks_codes and only_codes), inputs, outputs)


def map_samples(
    function: CellFunction, given: Input, outputs: Mapping[str, Output]
) -> dict[str, xr.Variable]:
    """The same for fields, and for series that have no regular axis."""
    check = Check.of(*given)
    return map_cells(Checked(function, [check]), [given, check.numbers], outputs)


def reasons_to_refuse(record: Record, kind: str) -> xr.Variable:
    """The flag that `map_records` would give each series, or 0."""
    return map_records(_no_flags, [record], {"flag": Output(FLAG_DTYPE)}, kind=kind)["flag"]


def _no_flags(values: NDArray[Any]) -> dict[str, Flags]:
    return {"flag": np.zeros(len(values), FLAG_DTYPE)}


def free_of_codes(block: NDArray[Any], subject: str = "the data") -> NDArray[Any]:
    """`block`, which is about to be averaged. A code in it would not show in the means."""
    if (code := code_in_block(np.asarray(block))) is not None:
        raise XdmaError(_code_text(code, subject))
    return block


def _code_text(value: Any, subject: str) -> str:
    code = str(value).removesuffix(".0")
    ways_out = either(
        f"If so, make it NaN, or open the data with missing={code}; if it is real, give them the "
        f"attribute {MISSING_CODES}={NO_CODES!r}",
        f"If so, add {option('missing', code)}; if it is real, {option('missing', NO_CODES)}",
    )
    return f"The value {code} of {subject} looks like a code for a missing value. {ways_out}."
