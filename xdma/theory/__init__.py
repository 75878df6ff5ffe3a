"""What DMA and DFA give on signals of known form, on plain arrays."""

from xdma.theory.expected import expected_sigma
from xdma.theory.frequency import response, response_asymptotes, sampling_correction, scale_factor
from xdma.theory.limits import detrending_degree, largest_alpha, response_crossover
from xdma.theory.spectra import amplitude_spectrum, fgn_spectrum
from xdma.theory.trends import trend_sigma

__all__ = [
    "amplitude_spectrum",
    "detrending_degree",
    "expected_sigma",
    "fgn_spectrum",
    "largest_alpha",
    "response",
    "response_asymptotes",
    "response_crossover",
    "sampling_correction",
    "scale_factor",
    "trend_sigma",
]
