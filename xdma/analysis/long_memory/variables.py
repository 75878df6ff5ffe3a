"""The variables and the flags of a result of `long_memory`."""

from __future__ import annotations

import numpy as np

from xdma.analysis.long_memory.estimator import NO_FAMILY
from xdma.analysis.scaling.variables import TREATMENT
from xdma.labeled.descriptions.description import (
    Look,
    Undecided,
    Variable,
    count_and_flag,
    estimate,
    exponent_look,
    false_discovery_variables,
)
from xdma.stats.flags import COMMON_FLAGS, PRICE_FLAGS, Flag
from xdma.stats.noise.families import Family

FLAGS = COMMON_FLAGS | PRICE_FLAGS | Flag.NO_NOISE_MODEL | Flag.OPEN_INTERVAL | Flag.UNEVEN_VARIANCE


def _by_band(long_name: str, units: str | None = None) -> Variable:
    return Variable(
        long_name, ("band",), np.float32, units, Look(logarithmic=True), in_tables=False
    )


VARIABLES = {
    **estimate(
        "hurst",
        "Hurst exponent",
        Variable(
            "Hurst exponent at the longest time scales",
            look=exponent_look("Exponent H"),
            undecided=Undecided("cannot tell", unless_below=0.5),
        ),
    ),
    "p_value": Variable("p-value of long memory, against any short memory", assumption=""),
    **false_discovery_variables("long memory"),
    "ar1_p_value": Variable("p-value against AR(1) noise"),
    "fit_p_value": Variable("p-value of the best model's fit"),
    "family": Variable(
        "most probable family of noise",
        dtype=np.int8,
        units="",
        attrs={
            "flag_values": np.array([NO_FAMILY, *Family], dtype=np.int8),
            "flag_meanings": " ".join(["none", *(family.name.lower() for family in Family)]),
        },
    ),
    "decay_time": Variable(
        "decay time of the short memory in samples",
        look=Look("Decay time of the short memory", logarithmic=True, counts_samples=True),
    ),
    "spectrum": _by_band("mean power of the band's cosines"),
    "spectrum_fit": _by_band("power under the best model"),
    "spectrum_short": _by_band("power under the best model with short memory only"),
    "spectrum_period": _by_band("period of the band in samples", "1"),
    "spectrum_dof": _by_band("effective degrees of freedom of the band", "1"),
    **count_and_flag(),
    "treatment": TREATMENT,
}
