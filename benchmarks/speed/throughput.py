"""The rows that time `fluctuation` on data in this process."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache, partial
from multiprocessing import get_context
from time import perf_counter
from typing import Any

import numpy as np
import xarray as xr

from benchmarks.speed import peers
from benchmarks.speed.timing import (
    Row,
    Stopwatch,
    Work,
    nanoseconds,
    public_call,
    scales_for,
    white_noise,
)
from xdma.typing import Floats, Integers

GRIDS = ((20_000, 1740), (2000, 14_610))
SMALL_GRIDS = ((2000, 1740), (300, 14_610))
# Peers take a series or a batch at a time, so a part of a grid gives their cost for each sample.
PEER_SAMPLES = 2**21
DFA_PEER_SAMPLES = 2**17
AGREEMENT = 1e-8
# fathon fits powers of the absolute time, and so loses digits late in a record.
LOOSER_AGREEMENT = {"fathon": 1e-5}
UNIT = "ns"

Peer = Callable[[Floats, Integers], Floats]


def dma2(watch: Stopwatch) -> Iterator[Row]:
    for shape in GRIDS:
        yield _race(watch, "DMA_2", white_noise(*shape), "oaconvolve", _oaconvolve(2), 30)


def small(watch: Stopwatch) -> Iterator[Row]:
    for shape in SMALL_GRIDS:
        yield _race(watch, "DMA_2", white_noise(*shape), "oaconvolve", _oaconvolve(2), 12)


def variants(watch: Stopwatch) -> Iterator[Row]:
    for shape in GRIDS:
        data = white_noise(*shape)
        stored = data.T.copy(data=np.ascontiguousarray(data.values.T, dtype=np.float32))
        gappy = data.where(np.random.default_rng(1).random(shape) >= 0.05)
        cases = {
            "float32, time first": (public_call(stored), 1.25),
            "deseasonalized": (public_call(data, deseasonalize=True), 1.4),
            "5% missing": (public_call(gappy), 2.0),
        }
        plain, variance, *times = watch.best(
            public_call(data),
            partial(np.var, data.values, axis=-1),
            *(call for call, _ in cases.values()),
        )
        base = nanoseconds(plain, data.size)
        for (name, (_, target)), seconds in zip(cases.items(), times, strict=True):
            ours = nanoseconds(seconds, data.size)
            yield Row(f"{_label('DMA_2', data)}, {name}", ours, "plain", base, UNIT, "cost", target)
        floor = nanoseconds(variance, data.size)
        yield Row(_label("DMA_2", data), base, "one `np.var` pass", floor, UNIT, "cost")


def long(watch: Stopwatch) -> Iterator[Row]:
    series = [white_noise(1, length) for length in (10**6, 10**7)]
    for data in series:
        yield _race(watch, "DMA_2", data, "oaconvolve", _oaconvolve(2), 20)
    shorter, longer = replace(watch, patience=20).typical(*map(public_call, series))
    yield Row(_label("DMA_2", series[1]), longer, "a tenth of the length", shorter, "s", "cost", 13)


def orders(watch: Stopwatch) -> Iterator[Row]:
    for shape in GRIDS:
        data = white_noise(*shape)
        yield _race(watch, "DMA_0", data, "`rolling`, bottleneck", peers.by_rolling, 10, order=0)
        yield _race(watch, "DMA_4", data, "oaconvolve", _oaconvolve(4), 15, order=4)


def dfa(watch: Stopwatch) -> Iterator[Row]:
    rivals: list[tuple[str, Callable[..., Floats], str]] = [
        ("mf-toolkit", peers.by_mf_toolkit, "start"),
        ("MFDFA", peers.by_mfdfa, "both"),
        ("fathon", peers.by_fathon, "start"),
    ]
    watch = replace(watch, repeats=3)
    for shape in GRIDS:
        data = white_noise(*shape)
        for order in (1, 3):
            for name, rival, boxes in rivals:
                options: dict[str, Any] = {"method": "dfa", "order": order, "boxes": boxes}
                case = f"DFA_{order}" + (" from both ends" if boxes == "both" else "")
                peer = partial(rival, order=order)
                yield _race(watch, case, data, name, peer, 5, DFA_PEER_SAMPLES, **options)
        yield _race_antropy(watch, data)


def numpy_engine(watch: Stopwatch) -> Iterator[Row]:
    for shape in SMALL_GRIDS:
        data, case = white_noise(*shape), "DMA_2, NumPy engine"
        yield _race(watch, case, data, "oaconvolve", _oaconvolve(2), 1.5, engine="numpy")


def cores(watch: Stopwatch) -> Iterator[Row]:
    """Two processes that share nothing show what the machine's second core is worth."""
    watch = replace(watch, clock=perf_counter, repeats=40, patience=20)
    for shape in GRIDS:
        data = white_noise(*shape)
        chunked = data.chunk(cell=len(data) // 4)
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            times = watch.typical(
                *(public_call(held, cores=cores) for held in (data, chunked) for cores in (1, 2)),
                lambda shape=shape, pool=pool: list(pool.map(_analyse_half, [shape] * 2)),
            )
        one, two, lazy_one, lazy_two, apart = (nanoseconds(time, data.size) for time in times)
        case = f"{_label('DMA_2', data)}, two cores"
        yield Row(f"{case}, in memory", two, "one core", one, UNIT, "faster", 1.7)
        yield Row(f"{case}, dask", lazy_two, "one core", lazy_one, UNIT, "faster", 1.7)
        yield Row(f"{case}, a process for each half", apart, "one core", one, UNIT, "faster")


def _analyse_half(shape: tuple[int, int]) -> None:
    _half_call(shape)()


@cache
def _half_call(shape: tuple[int, int]) -> Work:
    return public_call(white_noise(shape[0] // 2, shape[1]))


def _oaconvolve(order: int) -> Peer:
    return partial(peers.by_oaconvolve, order=order)


def _race(
    watch: Stopwatch,
    case: str,
    data: xr.DataArray,
    name: str,
    peer: Peer,
    target: float,
    peer_samples: int = PEER_SAMPLES,
    **options: Any,
) -> Row:
    """Time xdma on `data` and a peer on its first series, and check that they agree."""
    length = data.sizes["time"]
    part, scales = data.values[: max(peer_samples // length, 1)], scales_for(length)
    call, answers = public_call(data, **options), []
    ours, theirs = watch.best(call, lambda: answers.append(peer(part, scales)))
    tolerance = LOOSER_AGREEMENT.get(name, AGREEMENT)
    np.testing.assert_allclose(call().sigma.T[: len(part)], answers[0], tolerance, err_msg=name)
    ours, theirs = nanoseconds(ours, data.size), nanoseconds(theirs, part.size)
    return Row(_label(case, data), ours, name, theirs, UNIT, "faster", target)


def _race_antropy(watch: Stopwatch, data: xr.DataArray) -> Row:
    length = data.sizes["time"]
    part, scales = data.values[: PEER_SAMPLES // length], peers.antropy_scales(length)
    call = public_call(data, method="dfa", order=1, scales=scales)
    # Its regressions add a small constant to their denominators.
    np.testing.assert_allclose(call().alpha[: len(part)], peers.alpha_by_antropy(part), 1e-6)
    ours, theirs = watch.best(call, partial(peers.alpha_by_antropy, part))
    ours = nanoseconds(ours, data.size, len(scales))
    theirs = nanoseconds(theirs, part.size, len(scales))
    case = _label(f"DFA_1 at antropy's {len(scales)} scales", data)
    return Row(case, ours, "antropy", theirs, UNIT, "faster", 5)


def _label(case: str, data: xr.DataArray) -> str:
    return f"{case}, {data.sizes['cell']:,} × {data.sizes['time']:,}"
