"""Series in cosines: the valid samples are closed up, and expanded by the orthonormal DCT-II.

The coefficients of noise with a smooth spectrum are nearly independent, so a model of the noise is
one variance for each band of cosines. Cosine k makes k half cycles over the record however many
samples are missing. One table of variances therefore serves every series whose gaps are short, and
the noise models absorb what the closing does to the spectrum.
"""

from __future__ import annotations

import numpy as np

from xdma.stats.noise.bands import band_sums
from xdma.stats.noise.likelihood import BandSums
from xdma.typing import Booleans, Floats, Integers

# The mean of each phase takes two cosines' worth at each harmonic, spread over this many.
_HARMONIC_WIDTH = 3


class Cosines:
    """The way to the bands with these `edges`, for series that are `valid` (designs, time).

    `phase_counts` says how many means each design fits. Its samples are first averaged in groups of
    `group_size`. The bands beyond a series' last cosine have no freedom.
    """

    def __init__(
        self, valid: Booleans, phase_counts: Integers, group_size: Integers | int, edges: Integers
    ) -> None:
        self._valid, self.edges = valid, edges
        self._sample_counts = np.count_nonzero(valid, axis=1)
        self.counts = self._sample_counts // group_size
        self.freedom, self.frequency = band_freedom(
            edges, self.counts, self._sample_counts / phase_counts
        )

    def of(self, rows: Floats) -> Floats:
        """From (series, rows, time) to (series, rows, cosines), padded with 0."""
        valid, sample_counts = self._valid, self._sample_counts
        cosines = np.zeros((*rows.shape[:2], self.edges[-1]))
        if not cosines.size:
            return cosines
        if len(valid) == 1:
            is_complete = sample_counts[0] == valid.shape[1]
            closed = rows if is_complete else rows.compress(valid[0], axis=-1)
            cosines[..., : self.counts[0]] = group_cosines(closed, self.counts[0])
            return cosines
        for sample_count in np.unique(sample_counts):
            alike = np.flatnonzero(sample_counts == sample_count)
            joined = rows[alike].swapaxes(0, 1).reshape(rows.shape[1], -1)
            closed = joined.compress(valid[alike].ravel(), axis=1)
            count = self.counts[alike[0]]
            found = group_cosines(closed.reshape(-1, len(alike), sample_count), count)
            cosines[alike, :, :count] = found.swapaxes(0, 1)
        return cosines


def band_freedom(edges: Integers, counts: Integers, cycles: Floats) -> tuple[Floats, Floats]:
    """The degrees of freedom of each band, and its frequency over Nyquist's, as (series, bands).

    The series have `counts` cosines. In a record of Y `cycles`, the means of the phases take the
    harmonics at the cosines 2Y, 4Y, 6Y and so on.
    """
    own = np.minimum(edges, counts[:, None])
    harmonics, beyond = np.divmod(own + 1, 2 * cycles[:, None])
    taken = np.where(harmonics > 0, harmonics - 1 + np.minimum(beyond / _HARMONIC_WIDTH, 1), 0)
    return np.diff(own - 2 * taken, axis=1), (own[:, :-1] + own[:, 1:]) / (2 * counts[:, None])


def band_products(first: Floats, second: Floats, edges: Integers) -> Floats:
    """From cosines (series, i, cosines) and (series, j, cosines) to (series, i, j, bands)."""
    bands = map(slice, edges[:-1], edges[1:])
    return np.stack([first[..., band] @ second[..., band].mT for band in bands], axis=-1)


def joined(*terms: Floats) -> Floats:
    """Several arrays of terms (1 or designs, terms, cosines) as one."""
    count = max(map(len, terms))
    return np.concatenate([np.broadcast_to(one, (count, *one.shape[1:])) for one in terms], axis=1)


def residual_sums(cosines: Floats, terms: Floats, edges: Integers) -> BandSums:
    """From the `cosines` (series, cosines) of residuals, and those of the `terms`."""
    by_design = cosines.reshape(len(terms), -1, cosines.shape[-1])
    products = np.concatenate(band_products(by_design, terms, edges))
    return BandSums(band_sums(np.square(cosines), edges), products)


def group_size(sample_count: Integers, most: int) -> Integers:
    """How many samples are averaged, so that at most `most` values remain."""
    return np.maximum(-(-sample_count // most), 1)


def group_sizes(sample_count: int, group_count: int) -> Integers:
    """Equal sizes; the last group takes what is left over."""
    sizes = np.full(group_count, sample_count // group_count)
    sizes[-1] += sample_count - sizes.sum()
    return sizes


def group_sums(rows: Floats, sizes: Integers) -> Floats:
    if len(sizes) == rows.shape[-1]:
        return rows
    return np.add.reduceat(rows, np.cumsum(sizes) - sizes, axis=-1)


def group_cosines(closed: Floats, group_count: int) -> Floats:
    """The cosines of `closed` (..., samples), averaged in so many groups."""
    from scipy.fft import dct

    if group_count < closed.shape[-1]:
        sizes = group_sizes(closed.shape[-1], group_count)
        closed = group_sums(closed, sizes) / sizes
    return dct(closed, norm="ortho")
