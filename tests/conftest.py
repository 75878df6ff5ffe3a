import pytest


@pytest.fixture(scope="session")
def cluster():
    """Two worker processes on loopback, on free ports only, so that tests can run side by side."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as running:
        yield running
