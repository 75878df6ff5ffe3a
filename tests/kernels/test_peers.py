"""DFA against two independent packages, on real records."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from xdma.kernels.prepare import anomalies


@pytest.fixture(params=["Nile", "Prague"], scope="module")
def record(request, real_data):
    if request.param == "Nile":
        return pd.read_csv(real_data / "series" / "nile_minima.csv").iloc[:, -1].to_numpy(float)
    table = pd.read_csv(real_data / "csv" / "prague_klementinum_daily.csv", decimal=",")
    month, day, temperature = table.iloc[:, 1:4].to_numpy(float).T
    return anomalies(temperature[None], (31 * month + day).astype(int))[0]


def scales_of(record):
    return np.geomspace(10, len(record) // 4, 8).astype(np.int64)


@pytest.mark.parametrize("boxes", ["start", "both"])
@pytest.mark.parametrize("order", [1, 2])
def test_fathon(record, order, boxes, measure):
    fathon = pytest.importorskip("fathon")
    analysis = fathon.DFA(np.cumsum(record - record.mean()))
    _, expected = analysis.computeFlucVec(scales_of(record), polOrd=order, revSeg=boxes == "both")
    assert_allclose(
        measure(record, scales_of(record), order, "dfa", boxes).sigma[0], expected, 1e-9
    )


def test_fathon_at_order_three(record, measure):
    # fathon fits powers of the absolute time, and its cubic loses digits late in a long record.
    # So it gets 20 boxes at a time; σ² is the mean over all boxes.
    fathon = pytest.importorskip("fathon")
    profile, expected = np.cumsum(record - record.mean()), []
    for scale in scales_of(record):
        whole = profile[: len(profile) // scale * scale]
        pieces = np.split(whole, range(20 * scale, len(whole), 20 * scale))
        sigmas = [
            fathon.DFA(piece).computeFlucVec(np.array([scale]), polOrd=3)[1][0] for piece in pieces
        ]
        expected.append(np.average(np.square(sigmas), weights=list(map(len, pieces))) ** 0.5)
    assert_allclose(measure(record, scales_of(record), 3, "dfa").sigma[0], expected, 1e-9)


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
def test_mfdfa(record, order, measure):
    _, expected = pytest.importorskip("MFDFA").MFDFA(record, scales_of(record), order=order, q=2)
    sigma = measure(record, scales_of(record), order, "dfa", "both").sigma[0]
    assert_allclose(sigma, expected[:, 0], rtol=1e-9)
