import pytest
import xarray as xr

from xdma import XdmaError, open_record
from xdma.errors import XdmaWarning

RUN = {"source_id": "CanESM5", "experiment_id": "historical", "variant_label": "r1i1p1f1"}


def write(folder, *runs):
    for year, attrs in enumerate(runs, start=2000):
        months = xr.date_range(str(year), periods=12, freq="MS")
        xr.Dataset({"v": ("time", range(12))}, {"time": months}, attrs).to_netcdf(
            folder / f"{year}.nc"
        )


@pytest.mark.parametrize(
    ("first", "last", "key"),
    [
        (RUN, RUN | {"source_id": "MIROC6"}, "source_id"),
        (RUN, RUN | {"variant_label": "r2i1p1f1", "experiment_id": "ssp585"}, "variant_label"),
        (RUN, RUN | {"experiment_id": "piControl"}, "experiment_id"),
        ({"experiment_id": "ssp126"}, {"experiment_id": "ssp585"}, "experiment_id"),
        ({"model_id": "HadGEM2-ES"}, {"model_id": "CCSM4"}, "source_id"),
        ({"realization": 1}, {"realization": 2}, "variant_label"),
        ({"driving_model_id": "CanESM2"}, {"driving_model_id": "CNRM"}, "driving_model_id"),
    ],
)
def test_different_runs_are_joined_only_on_request(tmp_path, first, last, key):
    write(tmp_path, first, {}, last)
    with pytest.raises(XdmaError, match=rf"{key} is .*2000\.nc.*2002\.nc.*mix_runs=True"):
        open_record(tmp_path)
    assert open_record(tmp_path, mix_runs=True).size == 36


def test_a_historical_run_goes_on_in_its_scenario(tmp_path):
    write(tmp_path, RUN, RUN | {"experiment_id": "ssp245"})
    with pytest.warns(XdmaWarning, match="'historical' is joined to its scenario 'ssp245'"):
        record = open_record(tmp_path)
    assert record.attrs == RUN | {"experiment_id": "historical + ssp245"}
