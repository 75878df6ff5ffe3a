"""The passes that read, screen and prepare a bundle. Lanes hold consecutive samples."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels import climatology
from xdma.kernels.climatology import MOMENT_COUNT, U2, U3, U4, X2, XU, XU2, U, X
from xdma.kernels.compiled.jit import kernel
from xdma.kernels.compiled.lanes import (
    LANES,
    count_lanes,
    greatest_lane,
    lane_numbers,
    least_lane,
    load,
    load_until,
    prefetch,
    registers,
    splat,
    store,
    sum_lanes,
    transpose,
    where,
)
from xdma.kernels.cycle import COUNT, FIRST_WAVE, SQUARES, SUM_COUNT
from xdma.kernels.diagnostics import SEGMENT_UNIT, SEGMENTS, StepSums
from xdma.kernels.screening import Statistics
from xdma.kernels.standardize import FALLBACK_WEIGHT, HALF_LIFE
from xdma.typing import Floats, Integers

# Rows of a time-first array lie too far apart for the processor to foresee them.
ROWS_AHEAD = 64
# A store that straddles two cache lines is slow unless both are at hand.
SAMPLES_AHEAD = 64

# The columns of a table of runs, which are samples of consecutive phases that fit into the lanes.
START, STOP, PHASE = range(3)
# A loop writes the fields of a record to the columns that these give by name.
_STATISTIC: Any = Statistics._make(range(len(Statistics._fields)))
_STEP_SUM: Any = StepSums._make(range(len(StepSums._fields)))


@cache
def transposer(dtype: np.dtype[Any]) -> Callable[..., None]:
    """The loop that copies (time, series) of `dtype`, at least 8 by 8, to a bundle."""

    @kernel(dtype.name)
    def copy_transposed(values: NDArray[Any], bundle: Floats) -> None:
        length, series = values.shape
        for next_time in range(0, length, LANES):
            time = min(next_time, length - LANES)
            for lane in range(LANES):
                prefetch(values, time + lane + ROWS_AHEAD, 0)
            for next_row in range(0, series, LANES):
                row = min(next_row, series - LANES)
                square = registers()
                for lane in range(LANES):
                    square[lane] = load(values, time + lane, row)
                    prefetch(values, time + lane + ROWS_AHEAD, row + LANES - 1)
                    prefetch(bundle, row + lane, time + SAMPLES_AHEAD)
                transpose(square)
                for lane in range(LANES):
                    store(bundle, row + lane, time, square[lane])

    return copy_transposed


@kernel(_STATISTIC)
def statistics(bundle: Floats, fields: Floats) -> None:
    """Fill `fields` (series, fields of `Statistics`)."""
    series, length = bundle.shape
    for row in range(series):
        # Most series are finite throughout, and their sum tells so without a look at each value.
        total, lows, highs = splat(0), splat(np.inf), splat(-np.inf)
        all_finite_until = length - length % LANES if abs(bundle[row, 0]) < np.inf else 0
        for time in range(0, all_finite_until, LANES):
            values = load(bundle, row, time)
            total += values
            lows = where(values < lows, values, lows)
            highs = where(values > highs, values, highs)
        if count_lanes(abs(total) < np.inf) < LANES:
            total, lows, highs, all_finite_until = splat(0), splat(np.inf), splat(-np.inf), 0
        size, infinities = all_finite_until, 0
        for time in range(all_finite_until, length, LANES):
            values = load_until(bundle, row, time, length, np.nan)
            finite = abs(values) < np.inf
            size += count_lanes(finite)
            infinities += count_lanes(abs(values) == np.inf)
            total += where(finite, values, 0)
            values = where(finite, values, np.nan)
            lows = where(values < lows, values, lows)
            highs = where(values > highs, values, highs)
        low, high = least_lane(lows), greatest_lane(highs)

        lows, highs = splat(np.inf), splat(-np.inf)
        at_low = at_high = repeats = 0
        for time in range(0, length, LANES):
            prefetch(bundle, row + 1, time)
            values = load_until(bundle, row, time, length, np.nan)
            at_low += count_lanes(values == low)
            at_high += count_lanes(values == high)
            repeats += count_lanes(values - load_until(bundle, row, time + 1, length, np.nan) == 0)
            values = where((values > low) & (values < high), values, np.nan)
            lows = where(values < lows, values, lows)
            highs = where(values > highs, values, highs)

        first, stop = 0, length if size else 0
        while first < stop and not abs(bundle[row, first]) < np.inf:
            first += 1
        while first < stop and not abs(bundle[row, stop - 1]) < np.inf:
            stop -= 1
        fields[row, _STATISTIC.size] = size
        fields[row, _STATISTIC.span] = stop - first
        fields[row, _STATISTIC.mean] = sum_lanes(total) / size if size else 0.0
        fields[row, _STATISTIC.low] = low
        fields[row, _STATISTIC.high] = high
        fields[row, _STATISTIC.inner_low] = least_lane(lows)
        fields[row, _STATISTIC.inner_high] = greatest_lane(highs)
        fields[row, _STATISTIC.extreme_ties] = (
            (at_low if at_low > at_high else at_high) if size else 0
        )
        fields[row, _STATISTIC.repeats] = repeats
        fields[row, _STATISTIC.infinities] = infinities


@kernel()
def sum_waves(
    noise: Floats,
    means: Floats,
    runs: Integers,
    era_runs: Integers,
    waves: Floats,
    sums: Floats,
    by_phase: Floats,
) -> None:
    """Fill `sums` (series, eras, SUM_COUNT). `era_runs` holds the first run of each era.

    The counts and the squares are also added to `by_phase` (series, 2, phases).
    """
    for row in range(len(noise)):
        mean, table = means[row], by_phase[row]
        for era in range(len(era_runs) - 1):
            totals = registers()
            for run in range(era_runs[era], era_runs[era + 1]):
                phase = runs[run, PHASE]
                values = load_until(noise, row, runs[run, START], runs[run, STOP], np.nan)
                finite = abs(values) < np.inf
                values, counts = where(finite, values - mean, 0), where(finite, 1, 0)
                totals[COUNT] += counts
                totals[SQUARES] += values * values
                store(table, COUNT, phase, load(table, COUNT, phase) + counts)
                store(table, SQUARES, phase, load(table, SQUARES, phase) + values * values)
                for wave in range(SUM_COUNT - FIRST_WAVE):
                    totals[FIRST_WAVE + wave] += values * load(waves, wave, phase)
            for place in range(SUM_COUNT):
                sums[row, era, place] = sum_lanes(totals[place])


@kernel(MOMENT_COUNT)
def sum_phases(noise: Floats, means: Floats, runs: Integers, times: Floats, sums: Floats) -> None:
    """Add `climatology.phase_moments` of `noise` less `means` to `sums`.

    The `runs` are sorted by their first phase, so that the sums of each stay in registers.
    """
    for row in range(len(noise)):
        mean, moments, totals = means[row], sums[row], registers()
        for run in range(len(runs)):
            start, phase = runs[run, START], runs[run, PHASE]
            values = load_until(noise, row, start, runs[run, STOP], np.nan)
            finite = abs(values) < np.inf
            x, u = where(finite, values - mean, 0), where(finite, load(times, 0, start), 0)
            u2 = u * u
            totals[climatology.COUNT] += where(finite, 1, 0)
            totals[U] += u
            totals[U2] += u2
            totals[U3] += u2 * u
            totals[U4] += u2 * u2
            totals[X] += x
            totals[XU] += x * u
            totals[XU2] += x * u2
            totals[X2] += x * x
            if run + 1 == len(runs) or runs[run + 1, PHASE] != phase:
                for place in range(MOMENT_COUNT):
                    store(moments, place, phase, load(moments, place, phase) + totals[place])
                    totals[place] = splat(0)


@kernel()
def remove_cycle(
    noise: Floats,
    means: Floats,
    runs: Integers,
    times: Floats,
    tables: Floats,
    parabolas: Floats,
    anomalies: Floats,
) -> None:
    """Write the `anomalies` of `noise` less `means`.

    `tables` (series, 4, phases) holds the gain, shift, lean and drift of a `Climatology`.
    """
    for row in range(len(noise)):
        mean, table = means[row], tables[row]
        slope, bend = parabolas[row, 0], parabolas[row, 1]
        for run in range(len(runs)):
            start, phase = runs[run, START], runs[run, PHASE]
            prefetch(noise, row, start + 4 * SAMPLES_AHEAD)
            prefetch(anomalies, row, start + 4 * SAMPLES_AHEAD)
            x, u = (
                load_until(noise, row, start, runs[run, STOP], np.nan) - mean,
                load(times, 0, start),
            )
            gain, shift, lean = load(table, 0, phase), load(table, 1, phase), load(table, 2, phase)
            rise = (u * bend + slope) * lean + load(table, 3, phase)
            # What a short run writes past its end, the next run overwrites.
            store(anomalies, row, start, x * gain + shift + u * rise)


@kernel(HALF_LIFE, FALLBACK_WEIGHT)
def divide_by_local_scale(
    noise: Floats, means: Floats, keeps_units: bool, weights: Floats, output: Floats
) -> None:
    """Write `standardize.by_local_scale` to `output`, and replace `means` by those of the result.

    One sweep sums the past, and a second adds the future. `weights` (time) is a workspace.
    """
    decay, length = 0.5 ** (1 / HALF_LIFE), output.shape[1]
    for row in range(len(noise)):
        mean = means[row]
        size = weight = all_sizes = 0.0
        count = 0
        for time in range(length):
            value = noise[row, time]
            size, weight = decay * size, decay * weight
            output[row, time], weights[time] = size, weight
            if abs(value) < np.inf:
                count += 1
                if time == 0 or value != noise[row, time - 1]:
                    size, weight = size + abs(value - mean), weight + 1
                    all_sizes += abs(value - mean)
        fallback = FALLBACK_WEIGHT * (all_sizes / count if all_sizes > 0 else 1.0)
        size = weight = total = before = after = 0.0
        for time in range(length - 1, -1, -1):
            value = noise[row, time]
            size, weight = decay * size, decay * weight
            if not abs(value) < np.inf:
                output[row, time] = np.nan
                continue
            if time == 0 or value != noise[row, time - 1]:
                size, weight = size + abs(value - mean), weight + 1
            inverse = (weights[time] + weight + FALLBACK_WEIGHT) / (
                output[row, time] + size + fallback
            )
            output[row, time] = (value - mean) * inverse
            total += output[row, time]
            before, after = before + (value - mean) ** 2, after + output[row, time] ** 2
        if keeps_units and after > 0:
            factor = np.sqrt(before / after)
            total *= factor
            for time in range(length):
                output[row, time] *= factor
        means[row] = total / max(count, 1)


@kernel()
def close_up(
    noise: Floats, length: int, means: Floats, unused: int, steps: Floats, counts: Integers
) -> None:
    """Copy the finite `noise` less `means`, but for `unused` (0 or 1), to the front of `steps`."""
    for row in range(len(noise)):
        mean, count, start = means[row], -unused, 0
        if unused and abs(noise[row, 0]) < np.inf:
            count, start = 0, 1
        for time in range(start, length, LANES):
            values = load_until(noise, row, time, length, np.nan)
            if count >= 0 and count_lanes(abs(values) < np.inf) == LANES:
                store(steps, row, count, values - mean)
                count += LANES
                continue
            for sample in range(time, min(time + LANES, length)):
                value = noise[row, sample]
                # Always writing, and only sometimes moving on, spares a branch on each value.
                steps[row, max(count, 0)] = value - mean
                count += abs(value) < np.inf
        counts[row] = max(count, 0)


@kernel(SEGMENTS, SEGMENT_UNIT, _STEP_SUM)
def sum_steps(steps: Floats, counts: Integers, fields: Floats) -> None:
    """Fill `fields` (series, fields of `StepSums`), which start as zeros."""
    for row in range(len(steps)):
        count = counts[row]
        if count < 2:
            continue
        first = steps[row, 0]
        x_sum, x_u, x_u2, x2 = splat(0), splat(0), splat(0), splat(0)
        u = lane_numbers() - (count - 1) / 2
        start = 0
        for segment in range(1, SEGMENTS + 1):
            stop = (count - 1) * segment // SEGMENTS
            if segment < SEGMENTS:
                stop -= stop % SEGMENT_UNIT
            if stop == start:
                continue
            sizes, squares = splat(0), splat(0)
            for time in range(start, stop, LANES):
                if time + LANES <= stop:
                    here, following = load(steps, row, time), load(steps, row, time + 1)
                else:
                    here = load_until(steps, row, time, stop, first)
                    following = load_until(steps, row, time + 1, stop + 1, first)
                x, difference = here - first, following - here
                weighted = x * u
                x_sum += x
                x_u += weighted
                x_u2 += weighted * u
                x2 += x * x
                sizes += abs(difference)
                squares += difference * difference
                u = u + LANES
            size, square = sum_lanes(sizes), sum_lanes(squares)
            share = 1 / (stop - start)
            fields[row, _STEP_SUM.size] += size
            fields[row, _STEP_SUM.d2] += square
            fields[row, _STEP_SUM.segment_size2] += size * size * share
            fields[row, _STEP_SUM.segment_d4] += square * square * share
            fields[row, _STEP_SUM.segments] += 1
            start = stop
        # No difference starts at the last step, so the loop has left it out.
        last, end = steps[row, count - 1] - first, (count - 1) / 2
        fields[row, _STEP_SUM.x] = sum_lanes(x_sum) + last
        fields[row, _STEP_SUM.x_u] = sum_lanes(x_u) + last * end
        fields[row, _STEP_SUM.x_u2] = sum_lanes(x_u2) + last * end * end
        fields[row, _STEP_SUM.x2] = sum_lanes(x2) + last * last
        fields[row, _STEP_SUM.last_x] = last
