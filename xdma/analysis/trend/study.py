"""A record and its predictors, checked and paired: from the options of a call to its result."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, get_args

import numpy as np
import xarray as xr

from xdma.analysis.trend.cells import CONTRAST, CellRegression, Noise
from xdma.analysis.trend.completeness import check_completeness, of_one_period
from xdma.analysis.trend.control import Control
from xdma.errors import OptionError, XdmaError, require_choice
from xdma.kernels.contract import Preparation
from xdma.labeled.conventions import metadata
from xdma.labeled.descriptions.description import Description
from xdma.labeled.descriptions.shared_options import check_confidence, check_switch
from xdma.labeled.inputs.predictors import Lags, Predictors, design_numbers, optional_predictors
from xdma.labeled.inputs.record import Cycle, Deseasonalize, Record, is_auto
from xdma.labeled.inputs.refusals import Input, map_records
from xdma.labeled.inputs.times import step_label, step_numbers, time_attrs
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.labeled.results.across_cells import check_rate, control_false_discoveries, where_trusted
from xdma.labeled.results.build import build_result, refuse_taken_dims
from xdma.labeled.wording.phrases import listed
from xdma.spelling import option
from xdma.stats.flags import Flag
from xdma.stats.noise.least_squares import dependent_columns, without_cycle
from xdma.stats.regression.evidence import MIN_FREEDOM
from xdma.typing import Floats, Integers

PREDICTOR = "predictor"
PREDICTOR_STEP = "predictor_step"

# Shared noise is learned from an even selection of at most this many cells, and values.
_MAX_CELLS_TO_LEARN_FROM = 2048
_MAX_VALUES_TO_LEARN_FROM = 2**24
_MODEL = "xdma_model"

Variables = dict[str, xr.Variable]


class Inference(NamedTuple):
    """The options that say how every regression is tested."""

    noise: Noise
    shared_noise: bool
    control: Any
    completeness: float
    confidence: float
    fdr: float

    def checked(self) -> Inference:
        checked = self._replace(
            confidence=check_confidence(self.confidence),
            fdr=check_rate(self.fdr),
            shared_noise=check_switch("shared_noise", self.shared_noise),
            completeness=check_completeness(self.completeness),
        )
        require_choice("noise", self.noise, get_args(Noise))
        chosen = [option("noise", self.noise)] * (self.noise in ("ar1", "white"))
        chosen += [option("shared_noise")] * checked.shared_noise
        chosen += [option("control")] * (self.control is not None)
        if len(chosen) > 1:
            raise OptionError(
                f"{listed(chosen)} each say where the noise comes from. Give only one."
            )
        return checked


@dataclass(frozen=True)
class Study:
    record: Record
    """Over the period that it shares with the predictors."""
    predictors: Predictors | None
    preparation: Preparation
    cycle: Cycle
    inference: Inference
    control: Control | None

    @classmethod
    def of(
        cls,
        record: Record,
        predictors: tuple[str, Any],
        lags: Lags | None,
        deseasonalize: Deseasonalize,
        inference: Inference,
        own_count: int,
    ) -> Study:
        """`predictors` is the keyword that takes them, and its value.

        The analysis will fit `own_count` regressors beside them.
        """
        inference, control = inference.checked(), inference.control
        _refuse_too_short(record, MIN_FREEDOM + 2)
        if predictors[1] is not None:
            refuse_taken_dims(record.data, [PREDICTOR, PREDICTOR_STEP])
        record, paired = optional_predictors(record, *predictors, lags)
        cycle, asked = record.cycle(deseasonalize), not is_auto(deseasonalize)
        if cycle and not asked and not _has_room_for(cycle, record, paired, own_count):
            cycle = False
        preparation = record.preparation("noise", "stitch", cycle, asked=asked)
        preparation = replace(preparation, spares_short_series=False)
        unforced = None if control is None else Control.of(control, record, cycle)
        return cls(record, paired, preparation, cycle, inference, unforced)

    @property
    def predictor_count(self) -> int:
        return len(self.predictors.names) if self.predictors else 0

    def matrices(self, own: Mapping[str, Floats], to_come: int = 0) -> Floats:
        """(designs, regressors, time): the predictors, and then the analysis's `own`, by name.

        The record must also have room for the regressors `to_come`.
        """
        length, phases = self.record.axis.length, self._phases
        names = [*map(repr, self.predictors.names if self.predictors else []), *own]
        _refuse_too_short(self.record, MIN_FREEDOM + int(phases.max()) + 1 + len(names) + to_come)
        matrices = np.reshape(list(own.values()), (1, len(own), length))
        if self.predictors is None:
            return matrices
        given = self.predictors.matrices
        matrices = np.concatenate([given, matrices.repeat(len(given), axis=0)], axis=1)
        # Where only some designs are singular, their cells get a flag.
        if all(dependent := dependent_columns(matrix, phases) for matrix in matrices):
            raise XdmaError(self._why_singular([names[column] for column in dependent]))
        if self.preparation.deseasonalize:
            matrices[:, : self.predictor_count] = without_cycle(given, phases)
        return matrices

    def run(self, matrices: Floats, contrasts: Floats, **more: Any) -> Variables:
        """The outputs for every cell of a `CellRegression` with these and any `more` fields."""
        regression = CellRegression(
            matrices,
            contrasts,
            self.preparation,
            self.inference.confidence,
            step_numbers(self.record),
            self.inference.noise,
            self.record.axis.optional_phases(),
            self.control.cutter if self.control else None,
            **more,
        )
        data, designs = self.record.data, design_numbers(self.predictors)
        inputs: list[Input] = [(designs, [])]
        if self.inference.shared_noise and data.size:
            inputs.append((self._shared_prior(regression, designs), [_MODEL]))
        if self.control:
            inputs.append(self.control.given)
        found = map_records(regression, [self.record], regression.outputs(), others=inputs)
        return of_one_period(found, self.inference.completeness)

    def coefficients(self, found: Variables, test: Mapping[str, str]) -> Variables:
        """The predictors' variables, with those outputs that `test` gives a name in the result."""
        if self.predictors is None:
            return {}
        first = {CONTRAST: slice(self.predictor_count)}
        return {
            name: xr.Variable((PREDICTOR, *found[key].dims[1:]), found[key].isel(first).data)
            for key, name in (estimate_names("coefficient") | dict(test)).items()
        }

    def significance(self, p_value: xr.Variable, flag: xr.Variable) -> Variables:
        """`q_value` and `significant`. Each predictor's cells are adjusted apart."""
        if self.predictors and PREDICTOR in p_value.dims:
            each = [self.significance(one, flag) for one in p_value]
            return {
                name: xr.Variable.concat([one[name] for one in each], PREDICTOR) for name in each[0]
            }
        # The error of noise that no model fits is widened, and so is still a test.
        tested = where_trusted(p_value, flag, Flag.MANY_TIES)
        return control_false_discoveries(tested, self.inference.fdr, self.inference.confidence)

    def result(
        self,
        description: Description,
        variables: Variables,
        options: Mapping[str, Any],
        units: Mapping[str, Mapping[str, Any]],
    ) -> xr.Dataset:
        """`units` holds unit attributes, each for the variables whose name starts with its key."""
        record, predictors = self.record, self.predictors
        units = {"intercept": level_units(record.data), **units}
        coords: dict[Hashable, Any] = {}
        if predictors:
            units["coefficient"] = _coefficient_units(record.data, predictors.units)
            coords = _predictor_coords(predictors)
        attrs = {
            name: of_kind
            for start, of_kind in units.items()
            for name in variables
            if name.startswith(start) and description.variables[name].units is None
        }
        attrs |= {
            f"{end}_time": time_attrs(record, f"the {end} value") for end in ("first", "last")
        }
        shared = {
            "deseasonalize": self.cycle,
            "lags": predictors.lags if predictors and predictors.lags else None,
            **{name: one for name, one in self.inference._asdict().items() if name != "control"},
        }
        result = build_result(
            description,
            variables,
            source=record.data,
            consumed_dims=[record.dim],
            new_coords=coords,
            attrs=attrs,
            options=record.options | shared | dict(options),
        )
        result.attrs |= {
            "period_start": step_label(record, 0),
            "period_end": step_label(record, -1),
            "step_count": record.axis.length,
        }
        result.attrs |= self.control.attrs if self.control else {}
        if record.axis.ticks is not None:
            result.attrs["period_calendar"] = str(record.axis.calendar)
        if predictors:
            result.attrs |= predictors.attrs
        return result

    @property
    def _phases(self) -> Integers:
        phases = self.preparation.removed_phases
        return np.zeros(self.record.axis.length, np.int64) if phases is None else phases

    def _why_singular(self, names: list[str]) -> str:
        period = f"from {step_label(self.record, 0)} to {step_label(self.record, -1)}"
        if len(names) > 1:
            return (
                f"{listed(names)} are collinear {period}: one follows "
                "from the others, so their effects cannot be told apart. Leave one predictor out."
            )
        cycle = ", apart from the seasonal cycle that is fitted" * self.preparation.deseasonalize
        return f"The predictor {names[0]} is constant {period}{cycle}. Leave it out."

    def _shared_prior(self, regression: CellRegression, designs: xr.DataArray) -> xr.DataArray:
        data, dim = self.record.data, self.record.dim
        # In order of their names, so that transposed data give the same selection.
        sizes = {name: data.sizes[name] for name in sorted(data.dims, key=str) if name != dim}
        most = min(_MAX_CELLS_TO_LEARN_FROM, _MAX_VALUES_TO_LEARN_FROM // data.sizes[dim])
        counts = dict(sizes)
        while math.prod(counts.values()) > max(most, 1):
            longest = max(counts, key=counts.__getitem__)
            counts[longest] = 3 * counts[longest] // 4
        chosen = {
            name: (2 * np.arange(count) + 1) * sizes[name] // (2 * count)
            for name, count in counts.items()
        }
        inputs = [
            (xr.DataArray(data.variable.isel(chosen)), [*sizes, dim]),
            (xr.DataArray(designs.variable.set_dims(sizes).isel(chosen)), [*sizes]),
        ]
        output = Output(sizes={_MODEL: len(regression.shared_models.prior)})
        return xr.DataArray(map_cells(regression.learn_prior, inputs, {"prior": output})["prior"])


def estimate_names(name: str) -> dict[str, str]:
    """The names in a result of the outputs that make up an estimate."""
    return {"estimate": name} | {part: f"{name}_{part}" for part in ("stderr", "low", "high")}


def contrast(found: Variables, index: int, names: Mapping[str, str]) -> Variables:
    """The outputs for one contrast, by the `names` that they have in the result."""
    return {name: found[key].isel({CONTRAST: index}) for key, name in names.items()}


def whole_cell(found: Variables) -> Variables:
    """The outputs that belong to no one contrast."""
    return {name: variable for name, variable in found.items() if CONTRAST not in variable.dims}


def _has_room_for(cycle: Cycle, record: Record, paired: Predictors | None, own_count: int) -> bool:
    """Whether the cycle leaves enough steps, and something of each predictor, to be fitted."""
    phases, count = record.axis.phases(cycle == "day"), len(paired.names) if paired else 0
    if record.axis.length < MIN_FREEDOM + int(phases.max()) + 1 + count + own_count:
        return False
    if paired is None:
        return True
    return not all(dependent_columns(design, phases) for design in paired.matrices)


def _refuse_too_short(record: Record, least: int) -> None:
    if record.axis.length < least:
        raise XdmaError(
            f"{record.dim!r} has {record.axis.length} steps to analyse, too few to tell a trend "
            f"from noise with memory. Use a record of at least {least}."
        )


def level_units(data: xr.DataArray) -> dict[str, Any]:
    units = metadata.difference_units(data)
    # The data may be temperatures, or their anomalies.
    return units | {"units_metadata": "temperature: unknown"} if len(units) > 1 else units


def _coefficient_units(data: xr.DataArray, predictor_units: list[str]) -> dict[str, Any]:
    """One attribute serves only if all predictors have the same units."""
    units, (first, *others) = metadata.difference_units(data), dict.fromkeys(predictor_units)
    if not units or not first or others:
        return {}
    return units if first == "1" else units | {"units": f"{units['units']}/({first})"}


def _predictor_coords(predictors: Predictors) -> dict[Hashable, Any]:
    coords: dict[Hashable, Any] = {
        PREDICTOR: (PREDICTOR, predictors.names, {"long_name": "predictor"}),
        "predictor_values": (
            (*predictors.dims, PREDICTOR, PREDICTOR_STEP),
            predictors.values,
            {"long_name": "the predictors as fitted, at each step of the period"},
        ),
    }
    if any(predictors.units):
        attrs = {"long_name": "units of the predictor"}
        coords["predictor_units"] = (PREDICTOR, predictors.units, attrs)
    return coords
