"""From a bundle of series (series, time) to their exponents."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.scaling.fit import FIT_OUTPUTS, Fitter
from xdma.analysis.scaling.preparation import warn_if_too_persistent
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import NULL_OUTPUTS, SurrogateTest
from xdma.analysis.scaling.treatments import as_prepared
from xdma.kernels.contract import Measurement, Preparation
from xdma.kernels.diagnostics import trend_degree
from xdma.labeled.inputs.refusals import ENDS_IN_CODE
from xdma.labeled.mapping.blocks import Output
from xdma.labeled.wording.phrases import DEFAULT_CONFIDENCE
from xdma.stats.fit import Estimator, choose_estimator
from xdma.stats.flags import TREATMENT_DTYPE, Flag, Treatments, data_flags, flag_where
from xdma.stats.slopes import local_slopes
from xdma.typing import Auto, Floats


@dataclass(frozen=True)
class Exponent:
    """Measures, fits and tests series, all in the same way."""

    settings: SigmaSettings
    fitter: Fitter
    null: SurrogateTest | None

    @classmethod
    def of(
        cls,
        settings: SigmaSettings,
        estimator: Estimator | Auto,
        null: SurrogateTest | None,
        confidence: float = DEFAULT_CONFIDENCE,
    ) -> Exponent:
        fitter = Fitter(
            settings.scales,
            settings.detrending,
            settings.bounds,
            choose_estimator(estimator, settings.detrending),
            settings.preparation.period,
            confidence,
        )
        if null is not None:
            null = replace(null, degree=trend_degree(settings.detrending))
        return cls(settings, fitter, null)

    def __call__(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """All the variables of `fluctuation`."""
        measured, diagnosed, treatment = self.settings.treat(values)
        spacing = self.settings.spacing(values, measured, treatment)
        found = self.fit(measured, treatment, spacing, diagnosed.lag1_correlation)
        found["flag"] |= flag_where(diagnosed.uneven_variance, Flag.UNEVEN_VARIANCE)
        found |= {"lag1_correlation": diagnosed.lag1_correlation, "sample_spacing": spacing}
        found[ENDS_IN_CODE] = measured.ends_in_code
        if self.settings.options["standardize"] == "local":
            warn_if_too_persistent(diagnosed.lag1_correlation, found["alpha_low"])
        if self.has_slope_band:
            return found | self._test_with_slopes(values, found)
        return found | self.test(values, found["alpha"], treatment)

    def fit(
        self,
        found: Measurement,
        treatment: Treatments,
        spacing: Floats | None = None,
        lag1_correlation: Floats | None = None,
    ) -> dict[str, NDArray[Any]]:
        """The `outputs`, less those of the test; the other arguments are those of a `Fitter`."""
        flags = data_flags(found, self.settings.preparation.gaps)
        counts = found.sample_count
        fitted = self.fitter(found.sigma, counts, flags, treatment, spacing, lag1_correlation)
        return fitted | {"sigma": found.sigma, "sample_count": counts, "treatment": treatment}

    def test(self, values: NDArray[Any], alpha: Floats, treatment: Treatments) -> dict[str, Floats]:
        return (
            self._test(lambda found: found["alpha"], alpha, values, treatment) if self.null else {}
        )

    @property
    def outputs(self) -> dict[str, Output]:
        """Those of `fit` and `test`."""
        return {
            "sigma": Output(sizes={"scale": len(self.settings.scales)}),
            **FIT_OUTPUTS,
            "sample_count": Output(np.int32),
            "treatment": Output(TREATMENT_DTYPE),
            **(NULL_OUTPUTS if self.null else {}),
        }

    @property
    def options(self) -> dict[str, Any]:
        return (
            self.settings.options | self.fitter.options | (self.null.options if self.null else {})
        )

    @property
    def has_slope_band(self) -> bool:
        """AR(1) noise has no single slope, so each local slope gets a band of its own."""
        return self.null is not None and self.null.name == "ar1" and len(self.settings.scales) > 1

    def _test_with_slopes(self, values: NDArray[Any], found: dict[str, Any]) -> dict[str, Floats]:
        observed = self._alpha_and_slopes(found)
        bands = self._test(self._alpha_and_slopes, observed, values, found["treatment"])
        return {name: band[:, 0] for name, band in bands.items()} | {
            "null_slope_low": bands["null_low"][:, 1:],
            "null_slope_high": bands["null_high"][:, 1:],
        }

    def _alpha_and_slopes(self, found: dict[str, Any]) -> Floats:
        return np.column_stack([found["alpha"], local_slopes(found["sigma"], self.settings.scales)])

    def _test(
        self,
        statistic: Callable[[dict[str, Any]], Floats],
        observed: Floats,
        values: NDArray[Any],
        treatment: Treatments,
    ) -> dict[str, Floats]:
        """Each series gets surrogates of its steps as they were treated."""
        assert self.null is not None
        bands = {name: np.full(observed.shape, np.nan) for name in NULL_OUTPUTS}
        settings, everywhere = self.settings, np.ones(len(values), dtype=bool)
        for rows, own in settings.choices.cohorts(treatment, settings.preparation, everywhere):
            found = self.null.test(
                lambda *surrogates: statistic(self._refit(*surrogates)),
                observed[rows],
                values[rows],
                own,
            )
            for name, band in found.items():
                bands[name][rows] = band
        return bands

    def _refit(self, values: NDArray[Any], preparation: Preparation) -> dict[str, NDArray[Any]]:
        settings = replace(self.settings, preparation=preparation)
        measured, _, treatment = as_prepared(*settings.diagnose(values), preparation)
        spacing = settings.spacing(values, measured) if settings.bounds.has_duration else None
        return self.fit(measured, treatment, spacing)
