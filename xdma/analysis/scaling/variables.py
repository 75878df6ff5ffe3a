"""The variables, flags and papers that the analyses of σ(n) share."""

from __future__ import annotations

import numpy as np

from xdma.labeled.descriptions.description import Look, Variable, estimate, exponent_look
from xdma.labeled.wording import references
from xdma.stats.flags import COMMON_FLAGS, PRICE_FLAGS, TREATMENT_DTYPE, Flag, Treatment

REFERENCES = (references.DMA, references.DFA, references.IAAFT)

CURVE_FLAGS = COMMON_FLAGS | PRICE_FLAGS | Flag.SATURATED
"""What any slope of σ(n) can be flagged for."""

SIGMA = Variable(
    "fluctuation function", ("scale",), units=None, look=Look("Fluctuation σ(n)", logarithmic=True)
)
ALPHA = Variable("scaling exponent", look=exponent_look("Scaling exponent α"))
ALPHA_AR1 = Variable(
    "scaling exponent of AR(1) noise with the same lag-1 correlation",
    look=exponent_look("α of AR(1) noise"),
)
SAMPLE_SPACING = Variable("mean distance between the samples used, in steps of the record")
TREATMENT = Variable(
    "what was done to the series before its exponent was measured",
    dtype=TREATMENT_DTYPE,
    units="",
    attrs={
        "flag_masks": np.array(list(Treatment), TREATMENT_DTYPE),
        "flag_meanings": " ".join(str(one.name).lower() for one in Treatment),
    },
)
INTERCEPT = Variable("natural logarithm of the fitted sigma at a scale of one sample")


def fitted_range(dims: tuple[str, ...] = ()) -> dict[str, Variable]:
    return {
        "fit_low": Variable("smallest scale fitted, in samples", dims),
        "fit_high": Variable("largest scale fitted, in samples", dims),
    }


def null_variables(subject: str) -> dict[str, Variable]:
    """What a surrogate test adds, for a statistic called `subject`."""
    return {
        "null_low": Variable(f"lower end of the 95% band of the {subject} in surrogates"),
        "null_high": Variable(f"upper end of the 95% band of the {subject} in surrogates"),
        "null_p_value": Variable(f"two-sided p-value of the {subject} among surrogates"),
    }


POWER_LAW = {
    **estimate("alpha", "scaling exponent", ALPHA),
    "alpha_ols": Variable(
        "plain least-squares slope of log sigma on log scale", look=exponent_look("Plain slope")
    ),
    "intercept": INTERCEPT,
    **fitted_range(),
    "fit_p_value": Variable("p-value of the test of a single power law"),
}
"""What a fit finds, and a new fit replaces."""
