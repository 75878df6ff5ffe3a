"""The difference of two independent estimates, with its interval and its test."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.pooling.common_range import cells_apart, refitted, shared_range, without_cells
from xdma.analysis.pooling.comparable import (
    INHERITED_FLAGS,
    ComparableExponent,
    aligned,
    require_alike,
    require_same_scales,
    trend_table,
    trend_units,
)
from xdma.analysis.scaling.findings import fit_range_text
from xdma.analysis.scaling.fit import counts_and_flags
from xdma.errors import XdmaError
from xdma.labeled.descriptions.description import (
    SIGNED,
    Command,
    Description,
    Findings,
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
from xdma.labeled.results.summary import main_findings
from xdma.labeled.wording import references
from xdma.labeled.wording.phrases import level_text, rate_of
from xdma.stats.combine import difference
from xdma.stats.flags import Flag

REFERENCES = (references.FALSE_DISCOVERY_RATE,)

_SIDE = "compared_side"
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
        slopes are first corrected for their bias, and exponents of different time scales are fitted
        again over those that they share.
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

    Notes
    -----
    Cells flagged ``many_ties``, and exponents flagged ``no_noise_model``, stay out of `q_value`.
    A cell of a map whose two fits share too few time scales has NaN and the flag ``too_short``.

    Raises
    ------
    XdmaError
        If the exponents differ in method, order or kind, or share no time scales; if the trends
        differ in their units; or if the two differ in their cells.

    See Also
    --------
    pool : one estimate for a region or an ensemble, to compare with another.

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
    has_range = all("fit_low" in one for one in results)
    variables = map_cells(
        _Subtracter(confidence, options.get("step_days")),
        [(table[name], []) for name in _FIELDS for table in tables],
        COMPARE.outputs(
            without=["q_value", "significant", *["fit_low", "fit_high"] * (not has_range)]
        ),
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
    step_days = options.get("step_days")
    tables = aligned([one.table(step_days) for one in exponents], "compare")
    ends = shared_range(_side_by_side(tables), _SIDE)
    tables = tuple(refitted(one, ends, step_days).assign(dof=np.inf) for one in exponents)
    apart = cells_apart(_side_by_side(tables), _SIDE)
    tables = tuple(without_cells(table, apart) for table in tables)
    return tables, options | {"compared": "scaling exponent"}, {"units": "1"}


def _side_by_side(tables: tuple[xr.Dataset, ...]) -> xr.Dataset:
    both = xr.broadcast(*tables)
    return xr.concat(both, _SIDE, data_vars="all", join="exact")


def _trends(results: list[xr.Dataset]) -> _Compared:
    units = trend_units(results, "compare")
    rate = rate_of(results[0]["trend"])
    tables = [trend_table(one).assign(low=1.0, high=1.0, treatment=0) for one in results]
    return aligned(tables, "compare"), {"compared": f"linear trend{rate}"}, units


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
            "fit_low": np.fmax(*low),
            "fit_high": np.fmin(*high),
            "sample_count": count.sum(axis=0),
            "flag": flag[0] | flag[1],
        }


def _findings(result: xr.Dataset) -> Findings:
    found = main_findings(result, COMPARE)
    if "fit_low" in result:
        found.lines["Fit range"] = fit_range_text(result)
    return found


def _method(result: xr.Dataset) -> str:
    fitted = (
        f" Both were fitted over windows of {fit_range_text(result)}."
        if "fit_low" in result
        else ""
    )
    return (
        f"The difference of the {result.attrs['compared']} between two independent records, the "
        "first less the second, was tested against the root of the sum of their squared standard "
        f"errors, which also gave its {level_text(result.attrs)} interval."
        f"{fitted}{false_discovery_text(result)}"
    )


COMPARE: Description = Description(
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
        "fit_low": Variable("smallest scale of both fits, in steps of the first record"),
        "fit_high": Variable("largest scale of both fits, in steps of the first record"),
        **count_and_flag(),
    },
    main="difference",
    title="Comparison",
    flags=INHERITED_FLAGS,
    references=REFERENCES,
    findings=_findings,
    method=_method,
)
