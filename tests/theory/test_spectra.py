import numpy as np
from scipy.special import zeta

from xdma.theory.spectra import alias_sum, continued_fgn_spectrum, fgn_spectrum


def test_the_aliases_add_up_to_hurwitz_zeta_functions():
    frequency, decay = np.linspace(0, 0.5, 21), np.geomspace(1.002, 21, 30)[:, None]
    expected = zeta(decay, 1 + frequency) + zeta(decay, 1 - frequency)
    np.testing.assert_allclose(alias_sum(frequency, decay), expected, rtol=1e-13)


def test_the_continued_spectrum_has_the_shape_of_fgn():
    frequency, hurst = np.geomspace(1e-6, 0.5, 20), np.array([[0.1], [0.5], [0.95]])
    ratio = continued_fgn_spectrum(frequency, hurst) / fgn_spectrum(frequency, hurst)
    np.testing.assert_allclose(ratio / ratio[:, :1], 1, rtol=1e-12)
