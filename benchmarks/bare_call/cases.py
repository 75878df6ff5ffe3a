"""The kinds of record that the defaults were made for, and plain noise that they must not harm."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import xdma
from benchmarks.bare_call.records import Records, dated, prices, with_cycle, years
from benchmarks.measured import Rows, percent

PLAIN: dict[str, Any] = {
    "kind": "noise",
    "deseasonalize": False,
    "standardize": None,
    "gaps": "stitch",
    "estimator": "ols",
    "fit_range": None,
}
"""Every automatic choice switched off."""
HEADER = ["record", "call", "truth", "switched off", "bare call", "covered, %", "false alarms, %"]


def bias_and_coverage(result: xr.Dataset, truth: float, name: str = "alpha") -> list[str]:
    """A series without an estimate or an interval counts as not covered."""
    covered = (result[f"{name}_low"] <= truth) & (truth <= result[f"{name}_high"])
    return [f"{float(result[name].mean()) - truth:+.3f}", percent(covered)]


def exponent_row(label: str, data: xr.DataArray, truth: float, **given: Any) -> list[str]:
    off = bias_and_coverage(xdma.fluctuation(data, **PLAIN | given), truth)[0]
    call = ", ".join(["`fluctuation`", *(f'`{key}="{value}"`' for key, value in given.items())])
    found = bias_and_coverage(xdma.fluctuation(data, **given), truth)
    return [label, call, str(truth), off, *found, ""]


def _test_row(label: str, call: str, p_value: Callable[..., Any], **off: Any) -> list[str]:
    """`p_value` takes options. Where it has several scales, the worst one counts."""

    def alarms(**options: Any) -> str:
        return f"{100 * float((p_value(**options) < 0.05).mean('record').max()):.1f}"

    return [label, call, "no effect", f"{alarms(**off)}%" if off else "", "", "", alarms()]


def _refusal_row(label: str, call: str, attempt: Callable[[], Any]) -> list[str]:
    try:
        attempt()
    except xdma.XdmaError:
        return [label, call, "", "", "refused", "", ""]
    return [label, call, "", "", "**not refused**", "", ""]


def _flag_row(
    label: str, call: str, result: Callable[[], xr.Dataset], flag: xdma.Flag
) -> list[str]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xdma.XdmaWarning)
        found = result()
    main = next(found[name] for name in ("alpha", "hurst", "trend") if name in found)
    refused = percent((found.flag & flag > 0) & main.isnull())
    return [label, call, "", "", f"{refused}% refused", "", ""]


def designed_cases(draw: Records) -> Rows:
    yield HEADER
    for part in (_cycles, _weather_and_length, _volatility, _gaps, _refusals, _changing_cycles):
        yield from part(draw)


def _cycles(draw: Records) -> Rows:
    months, others = (with_cycle(draw.fgn(684, 0.7, "months")) for _ in range(2))
    yield exponent_row("a cycle in 684 months", months, 0.7)
    yield exponent_row("a cycle in 30 years of days", with_cycle(draw.fgn(10957, 0.7, "days")), 0.7)
    yield exponent_row("a cycle in 2 years of days", with_cycle(draw.fgn(731, 0.7, "days")), 0.7)
    hours = draw.fgn(2160, 0.7, "hours")
    yield exponent_row(
        "a daily cycle in 90 days", hours + 3 * np.sin(np.arange(2160) / 12 * np.pi), 0.7
    )
    yield exponent_row("a cycle, and 3 sd a year", months + 3 * years(months), 0.7)
    rolled = xdma.rolling(months, 360, step=324).isel(time=-1)
    yield [
        "a cycle in 684 months",
        "`rolling`, 30 years",
        "0.7",
        "",
        *bias_and_coverage(rolled, 0.7),
        "",
    ]
    found = bias_and_coverage(xdma.long_memory(months, noise="fgn"), 0.7, "hurst")
    yield ["a cycle in 684 months", '`long_memory`, `noise="fgn"`', "0.7", "", *found, ""]

    label, off = "a cycle in 684 months", {"deseasonalize": False}
    yield _test_row(label, "`cross`", lambda **o: xdma.cross(months, others, **o).p_value, **off)
    index = {"index": others[0].drop_vars("record", errors="ignore")}
    yield _test_row(
        label, "`regress`", lambda **o: xdma.regress(months, on=index, **o).p_value, **off
    )
    yield _test_row(label, "`trend`", lambda **o: xdma.trend(months, **o).p_value, **off)
    yield _test_row(
        label,
        "`crossover`",
        lambda **o: xdma.fluctuation(months, **o).dma.crossover().p_value,
        **off,
    )
    plain = draw.fgn(684, 0.7, "months")
    yield _test_row(
        "684 months with a cycle, and without",
        "`compare`",
        lambda **o: (
            xdma.compare(xdma.fluctuation(months, **o), xdma.fluctuation(plain, **o)).p_value
        ),
        **off,
    )

    for length, step, by in (
        (732, "months", "month"),
        (120, "months", "month"),
        (10957, "days", "dayofyear"),
    ):
        data = draw.fgn(length, 0.9, step)
        data = with_cycle(data * draw.red_river_spread(data, by))
        yield exponent_row(f"the Red River's variance, {length:,} {step}", data, 0.9)
    data = draw.fgn(732, 0.9, "months")
    river = with_cycle(data * draw.red_river_spread(data, "month"))
    yield exponent_row(
        "the same in 732 months, and 1 sd in 10 years", river + years(data) / 10, 0.9
    )
    found = bias_and_coverage(xdma.long_memory(river, noise="fgn"), 0.9, "hurst")
    yield [
        "the Red River's variance, 732 months",
        '`long_memory`, `noise="fgn"`',
        "0.9",
        "",
        *found,
        "",
    ]
    iced = with_cycle(data).where(data.time.dt.month > 4, -1.8)
    yield exponent_row("ice in 4 months of each year", iced, 0.9)


def _changing_cycles(draw: Records) -> Rows:
    def changing(data: xr.DataArray, size: Callable[[Any], Any]) -> xr.DataArray:
        """`size` is that of the cycle, at each share of the record."""
        return data + size(years(data) / years(data)[-1]) * np.sin(2 * np.pi * years(data))

    label = "a cycle that doubles in 720 months"
    months, others = (changing(draw.fgn(720, 0.75, "months"), lambda t: 3 + 3 * t) for _ in "ab")
    yield exponent_row(label, months, 0.75)
    found = bias_and_coverage(xdma.long_memory(months, noise="fgn"), 0.75, "hurst")
    yield [label, '`long_memory`, `noise="fgn"`', "0.75", "", *found, ""]
    yield _test_row(
        label, "`cross`", lambda **o: xdma.cross(months, others, **o).p_value, deseasonalize=False
    )
    days = changing(draw.fgn(10957, 0.75, "days"), lambda t: 3 + 3 * t)
    yield exponent_row("a cycle that doubles in 30 years of days", days, 0.75)
    for label, hurst, size in (
        ("grows by 0.75 sd", 0.75, lambda t: 3 + 0.75 * t),
        ("grows by 0.5 sd", 1.4, lambda t: 3 + 0.5 * t),
        ("swells by 1.5 sd and fades again", 0.75, lambda t: 3 + 1.5 * np.sin(np.pi * t)),
    ):
        noise = draw.fgn(720, hurst, "months")
        data = changing(noise / noise.std("time").mean(), size)
        yield exponent_row(f"a cycle that {label} in 720 months", data, hurst)


def _weather_and_length(draw: Records) -> Rows:
    yield exponent_row("daily weather, 30 years", with_cycle(draw.weather(10957, 0.65)), 0.65)
    yield exponent_row("60 values", draw.fgn(60, 0.5), 0.5)
    yield exponent_row("60 values", draw.fgn(60, 0.8), 0.8)


def _volatility(draw: Records) -> Rows:
    for length, end in ((500, None), (5000, None), (500, "2020-04-30")):
        returns = draw.fgn(length, 0.5, "trading days") * draw.volatility(length, end)
        label = f"real volatility, {length:,} days{' to April 2020' if end else ''}"
        yield exponent_row(f"{label}: returns", returns, 0.5)
        yield exponent_row(f"{label}: prices", prices(returns), 0.5, kind="price")
        yield _test_row(
            f"{label}: returns",
            "`crossover`",
            lambda data=returns, **o: xdma.fluctuation(data, **o).dma.crossover().p_value,
            standardize=None,
        )
    sizes = draw.sizes(500)
    pair = [dated(sizes * draw.signs(500), "trading days") for _ in range(2)]
    label = "two series with the sizes of real returns"
    yield _test_row(label, "`cross`", lambda: xdma.cross(*pair).p_value)
    local = '`cross`, `standardize="local"`'
    yield _test_row(label, local, lambda: xdma.cross(*pair, standardize="local").p_value)
    split = prices(draw.fgn(500, 0.5, "trading days") * draw.volatility(500))
    split[:, 300:] /= 2
    yield exponent_row("prices that fall by half in a day", split, 0.5, kind="price")


def _gaps(draw: Records) -> Rows:
    for length, hurst in ((684, 0.3), (1740, 0.3), (1740, 0.4), (1740, 0.5), (1740, 0.7)):
        data = draw.with_gaps(draw.fgn(length, hurst), 0.2)
        yield exponent_row(f"20% scattered gaps in {length:,} values", data, hurst)
    data = draw.with_gaps(with_cycle(draw.fgn(1740, 0.3, "months")), 0.2)
    yield exponent_row("20% scattered gaps and a cycle in 1,740 months", data, 0.3)
    blocks = draw.with_gaps(draw.fgn(1740, 0.3), 0.2, run=60)
    yield exponent_row("20% gaps in blocks of 60", blocks, 0.3)
    months = with_cycle(draw.fgn(1740, 0.7, "months"))
    yield exponent_row("145 winters of 3 months", months.where(months.time.dt.season == "DJF"), 0.7)


def _refusals(draw: Records) -> Rows:
    flags = xdma.Flag
    close = prices(draw.fgn(500, 0.5, "trading days") * draw.volatility(500))
    for name in ("fluctuation", "long_memory"):
        call = getattr(xdma, name)
        yield _flag_row(
            "prices without `kind`", f"`{name}`", lambda f=call: f(close), flags.LOOKS_LIKE_PRICE
        )
    yield _refusal_row("prices without `kind`", "`cross`", lambda: xdma.cross(close[0], close[1]))
    spiked = close.copy()
    spiked[:, 300] *= 100
    yield _flag_row(
        "one price 100 times too large",
        '`fluctuation`, `kind="price"`',
        lambda: xdma.fluctuation(spiked, kind="price"),
        flags.PRICE_SPIKE,
    )
    coded = draw.fgn(684, 0.8, "months") + 15
    coded[:, [100, 400]] = -999
    for name in ("fluctuation", "trend"):
        call = getattr(xdma, name)
        yield _flag_row(
            "an undeclared −999", f"`{name}`", lambda f=call: f(coded), flags.MISSING_CODE
        )
    array = draw.rng.standard_normal((120, 500))
    yield _refusal_row("an array of 120 × 500", "`fluctuation`", lambda: xdma.fluctuation(array))
    listed = close.where(close.time >= close.time[300])
    yield _flag_row(
        "windows before a listing is 90% old",
        '`rolling`, `kind="price"`',
        lambda: xdma.rolling(listed, 250, step=50, kind="price").isel(time=slice(2, None)),
        flags.PARTIAL_PERIOD,
    )
    core = draw.data / "palaeo" / "GISP2_d18O.csv"
    yield _refusal_row("uneven ages from a file", "`fluctuation`", lambda: _of_files(core, "d18O"))
    with tempfile.TemporaryDirectory() as folder:
        for start, length, step in (("1990", 120, "MS"), ("2000", 3653, "D")):
            times = {"time": pd.date_range(start, periods=length, freq=step)}
            xr.DataArray(draw.rng.standard_normal(length), times, name="t").to_netcdf(
                f"{folder}/{start}.nc"
            )
        yield _refusal_row(
            "monthly and daily files", "`fluctuation`", lambda: _of_files(folder, "t")
        )
        table = Path(folder) / "rain.csv"
        rain = np.where(np.arange(400) % 20, draw.rng.gamma(1, 3, 400).round(1), -1)
        pd.DataFrame({"rain": rain}, pd.date_range("2000", periods=400, name="date")).to_csv(table)
        yield _refusal_row(
            "−1 among a table's amounts", "`fluctuation`", lambda: _of_files(table, "rain")
        )


def _of_files(path: Path | str, name: str) -> xr.Dataset:
    with warnings.catch_warnings():  # A warning is no refusal.
        warnings.simplefilter("ignore", xdma.XdmaWarning)
        return xdma.fluctuation(xdma.open_record(path, var=name)).compute()


def plain_noise(draw: Records) -> Rows:
    exponents = (0.3, 0.5, 0.7, 0.9, 1.2)
    yield ["record", *(f"α = {hurst}" for hurst in exponents)]
    for length, step in (
        *[(length, None) for length in (100, 684, 5000)],
        *[(length, "months") for length in (120, 684)],
        *[(length, "days") for length in (731, 3653, 10957)],
        (2000, "trading days"),
    ):
        row = [f"{length:,} {step or 'values'}"]
        for hurst in exponents:
            with warnings.catch_warnings():  # A refused series counts as not covered.
                warnings.simplefilter("ignore", xdma.XdmaWarning)
                result = xdma.fluctuation(draw.fgn(length, hurst, step))
            row.append("{1} ({0})".format(*bias_and_coverage(result, hurst)))
        yield row
