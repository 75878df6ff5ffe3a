"""The compiled inflater says no where it cannot run, and never reads outside its arrays."""

import zlib

import numpy as np
import pytest

from xdma.kernels.compiled import inflate

PACKED = np.frombuffer(zlib.compress(bytes(range(40))), np.uint8)


@pytest.mark.parametrize(
    "places", [[[-1, 5]], [[0, -1]], [[1, PACKED.size]], [[0, PACKED.size]] * 2], ids=str
)
def test_places_that_do_not_fit_are_refused(places):
    with pytest.raises(ValueError, match="do not fit"):
        inflate.unpack(PACKED, np.array(places), np.empty((1, 10), "f4"), shuffled=True)


def test_without_libdeflate_in_reach_the_caller_has_to_inflate(monkeypatch):
    def missing():
        raise AttributeError("undefined symbol")

    monkeypatch.setattr(inflate, "_libdeflate", missing)
    monkeypatch.setattr(inflate, "_works", inflate._works.__wrapped__)
    places = np.array([[0, PACKED.size]])
    assert not inflate.unpack(PACKED, places, np.empty((1, 10), "f4"), shuffled=True)
