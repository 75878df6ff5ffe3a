"""The difference of two independent estimates, with its interval and its test."""

from __future__ import annotations

import functools
import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.pooling.comparable import (
    ComparableExponent,
    aligned,
    differing_steps,
    require_alike,
    require_same_scales,
    require_whole,
)
from xdma.analysis.scaling.fit import counts_and_flags
from xdma.analysis.scaling.stored import treatment_of
from xdma.errors import XdmaError
from xdma.labeled.conventions.cf import same_change
from xdma.labeled.descriptions.description import (
    SIGNED,
    Command,
    Description,
    Option,
    Variable,
    count_and_flag,
    estimate,
    false_discovery_variables,
)
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.descriptions.shared_options import check_confidence
from xdma.labeled.mapping.blocks import map_cells
from xdma.labeled.results.across_cells import (
    check_rate,
    control_false_discoveries,
    false_discovery_text,
    where_trusted,
)
from xdma.labeled.results.build import analysis_of, as_result, build_result
from xdma.labeled.wording import references
from xdma.labeled.wording.phrases import level_text, split_rate
from xdma.spelling import option
from xdma.stats.combine import difference
from xdma.stats.flags import Flag

REFERENCES = (references.FALSE_DISCOVERY_RATE,)

_FIELDS = ("value", "stderr", "dof", "low", "high", "count", "flag", "treatment")


@documented(REFERENCES)
def compare(
    result: xr.Dataset, other: xr.Dataset, *, confidence: float = 0.95, fdr: float = 0.1
) -> xr.Dataset:
    """Test whether two independent exponents, or two independent trends, differ.

    The two must come from independent records, as a model run and the observations do. Two data
    sets of the same weather do not, and their test would be far too cautious.

    Parameters
    ----------
    result, other
        Two results of `fluctuation`, of a one-family `long_memory` or of `pool`; or two of
        `trend`. Their cells are broadcast, so one series can be compared with each of many. Plain
        slopes are first fitted anew with ``estimator="corrected"``.
    confidence
        The probability that an interval holds the truth, between 0 and 1.
    fdr
        The false-discovery rate that `significant` holds over all the series.

    Returns
    -------
    xarray.Dataset
        `difference`, which is `result` less `other`, with `difference_stderr`, `difference_low`
        and `difference_high`; the two-sided `p_value`; `q_value` and `significant`; and `flag`,
        with the flags of both. It is lazy if either is.

    Raises
    ------
    XdmaError
        If the exponents differ in method, order, kind or fitted time scales, the trends in their
        units, or the two in their cells.

    See Also
    --------
    pool : one exponent from an ensemble, to compare with the observed one.
    fit : gives two results the same range.

    Examples
    --------
    >>> import xdma
    >>> model = xdma.fluctuation(xdma.synthetic.fgn(5000, 0.6, seed=1))
    >>> observed = xdma.fluctuation(xdma.synthetic.fgn(5000, 0.9, seed=2))
    >>> found = xdma.compare(model, observed)
    >>> round(float(found.difference), 1), bool(found.p_value < 0.001)
    (-0.3, True)
    """
    confidence, fdr = check_confidence(confidence), check_rate(fdr)
    results = [as_result(one) for one in (result, other)]
    analyses = [analysis_of(one) for one in results]
    are_trends = ["trend_stderr" in one for one in results]
    if are_trends[0] != are_trends[1]:
        raise XdmaError(
            f"compare takes two exponents or two trends, but these are results of {analyses[0]} "
            f"and of {analyses[1]}."
        )
    tables, options, units = (_trends if are_trends[0] else _exponents)(results)
    tables = aligned(tables, "compare")
    variables = map_cells(
        _Subtracter(confidence, options.get("step_days")),
        [(table[name], []) for name in _FIELDS for table in tables],
        COMPARE.outputs(without=("q_value", "significant")),
    )
    p_value = variables["p_value"]
    distrusted = Flag.MANY_TIES if are_trends[0] else Flag.MANY_TIES | Flag.NO_NOISE_MODEL
    tested = p_value if p_value.size == 1 else where_trusted(p_value, variables["flag"], distrusted)
    variables |= control_false_discoveries(tested, fdr, confidence)
    return build_result(
        COMPARE,
        variables,
        source=_labels_of_both(results, tables, p_value),
        consumed_dims=[],
        units=units,
        options=options | {"confidence": confidence, "fdr": fdr},
    )


_Compared = tuple[tuple[xr.Dataset, ...], dict[str, Any], dict[str, Any]]
"""The `_FIELDS` of each side; the options of the new result; and its unit attributes."""


def _exponents(results: list[xr.Dataset]) -> _Compared:
    exponents = [ComparableExponent.of(result, "compare") for result in results]
    require_alike(exponents, "compare")
    options = exponents[0].options
    tables = tuple(
        _table(one.result, one.name, np.inf, *one.fitted_ends(options.get("step_days"))).assign(
            treatment=treatment_of(one.result)
        )
        for one in exponents
    )
    return tables, options | {"compared": "scaling exponent"}, {"units": "1"}


def _trends(results: list[xr.Dataset]) -> _Compared:
    for result in results:
        require_whole(result, ["trend", "flag", "sample_count"], "compare")
        if "dof" not in result:
            raise XdmaError(
                "compare needs each trend's degrees of freedom, dof, which results of earlier "
                "releases lack. Compute the trend again."
            )
    first, second = (result["trend"].attrs for result in results)
    rates = [split_rate(str(attrs.get("long_name", "")))[1] for attrs in (first, second)]
    if rates[0] != rates[1]:
        raise XdmaError(
            f"One trend is{rates[0]} and the other{rates[1]}. Give both the same {option('per')}."
        )
    per_step = rates[0] == " per step"
    if per_step and (steps := differing_steps(*(result.attrs for result in results))):
        raise XdmaError(
            f"The trends are per step, but the records have {steps}. Give both "
            f"{option('per', 'decade')}."
        )
    both = [str(attrs["units"]) for attrs in (first, second) if "units" in attrs]
    # The units of any other rate end in its length of time, as in "mm/day/(10 year)".
    if len(both) == 2 and not same_change(*(u if per_step else u.rpartition("/")[0] for u in both)):
        raise XdmaError(
            f"One trend is in {first['units']!r} and the other in {second['units']!r}. Convert "
            "the data to the same units first."
        )
    units = {key: value for key, value in first.items() if key in ("units", "units_metadata")}
    tables = tuple(_table(result, "trend", result["dof"], 1.0, 1.0) for result in results)
    return tables, {"compared": f"linear trend{rates[0]}"}, units


def _table(result: xr.Dataset, name: str, dof: Any, low: Any, high: Any) -> xr.Dataset:
    value = result[name]
    parts = value, result[f"{name}_stderr"], dof, low, high, result["sample_count"], result["flag"]
    return xr.Dataset(dict(zip(_FIELDS, (*parts, 0), strict=True)))


def _labels_of_both(
    results: list[xr.Dataset], tables: tuple[xr.Dataset, ...], cells: xr.Variable
) -> xr.DataArray:
    """An array with a name for the difference, and the coordinates on which both agree."""
    coords = tables[0].coords.merge(tables[1].coords).coords
    names = dict.fromkeys(str(result.attrs.get("variable_long_name")) for result in results)
    source = xr.DataArray(cells, coords=coords, name=results[0].attrs.get("variable") or None)
    source.attrs = {"long_name": " less ".join(names)}
    source.encoding = tables[1]["value"].encoding | tables[0]["value"].encoding
    return source


@dataclass(frozen=True)
class _Subtracter:
    confidence: float
    step_days: float | None

    def __call__(self, *fields: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """Each of the `_FIELDS` comes twice in a row: of the first result, and of the second."""
        value, stderr, dof, low, high, count, flag, treatment = (
            np.stack(pair) for pair in zip(fields[::2], fields[1::2], strict=True)
        )
        require_same_scales(low.T, high.T, treatment.T, self.step_days, "compare")
        count, flag = counts_and_flags(count, flag)
        found = difference(value, stderr, dof, self.confidence)
        return {
            "difference": found.value,
            "difference_stderr": found.stderr,
            "difference_low": found.low,
            "difference_high": found.high,
            "p_value": found.p_value,
            "sample_count": count.sum(axis=0),
            "flag": flag[0] | flag[1],
        }


def _method(result: xr.Dataset) -> str:
    return (
        f"The difference of the {result.attrs['compared']} between two independent records, the "
        "first less the second, was tested against the root of the sum of their squared standard "
        f"errors, which also gave its {level_text(result.attrs)} interval."
        f"{false_discovery_text(result)}"
    )


COMPARE = Description(
    "compare",
    compare,
    Command(
        "compare",
        "test whether the exponents or the trends of two stored results differ",
        "xdma compare model.nc --other observed.nc -o difference.nc",
    ),
    takes="result",
    further_inputs={"other": "result"},
    options={"other": Option("the result to subtract, from an independent record")},
    variables={
        **estimate(
            "difference",
            "difference of the {compared}",
            Variable("difference of the {compared}", units=None, look=SIGNED),
        ),
        "p_value": Variable("two-sided p-value of the difference", assumption=""),
        **false_discovery_variables("the difference"),
        **count_and_flag(),
    },
    main="difference",
    title="Comparison",
    flags=functools.reduce(operator.or_, Flag) & ~(Flag.FLAT_RUNS | Flag.MIXED_SIGNS),
    references=REFERENCES,
    method=_method,
)
