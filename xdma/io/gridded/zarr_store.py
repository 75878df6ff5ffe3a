"""Zarr stores, in a folder or at a URL."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import MissingExtraError, XdmaError, import_extra
from xdma.io.paths import Url
from xdma.spelling import option

# The key in a variable's encoding that says: its `_FillValue` of 0 may be only Zarr's default.
# xarray would mask all zeros: https://github.com/pydata/xarray/issues/5475
ZERO_FILL = "xdma_zero_fill"


@contextmanager
def open_datasets(path: Path, shown: Path) -> Iterator[list[xr.Dataset]]:
    with _naming_remote_failure(path):
        store = _store(path)
        root = _zarr().open(store, mode="r") if not isinstance(path, Url) else _remote_root(path)
        if isinstance(root, _zarr().Array):
            raise XdmaError(
                f"{path} is a single Zarr array, which has no coordinates. Name the store that "
                f"holds it, and choose the array with {option('var')}."
            )
        dataset = xr.open_dataset(
            store,
            engine="zarr",
            mask_and_scale=False,
            decode_times=False,
            decode_timedelta=False,
            cache=False,
            # Left to find out, xarray warns of a store that is not consolidated.
            consolidated=root.metadata.consolidated_metadata is not None,
        )
        if isinstance(path, Url) and not dataset.variables:
            raise XdmaError(
                f"No arrays are listed at {path}. Over HTTP a store needs consolidated metadata: "
                "run zarr.consolidate_metadata on it, or download it."
            )
        for name, variable in dataset.variables.items():
            if variable.dtype.kind in "iuf":
                _declare_fill(variable, root[name].fill_value, root.metadata.zarr_format)
    with dataset:
        yield [dataset]


def read_region(path: Path, name: str, region: tuple[slice, ...]) -> NDArray[Any]:
    with _naming_remote_failure(path):
        if isinstance(path, Url):
            return np.asarray(_remote_root(path)[name][region])
        return np.asarray(_zarr().open_array(path / name, mode="r")[region])


def _declare_fill(variable: xr.Variable, fill: Any, version: int) -> None:
    """Chunks that were never written read as `fill`. xarray masks it only in version 2."""
    if fill is None or np.isnan(fill):
        return
    if fill != 0:
        others = np.ravel(variable.attrs.get("missing_value", [])).tolist()
        variable.attrs["missing_value"] = [*others, np.asarray(fill).item()]
    elif version == 2:
        variable.encoding[ZERO_FILL] = True


def _zarr() -> ModuleType:
    return import_extra("zarr", extra="zarr", purpose="Reading a Zarr store")


def _store(path: Path) -> Any:
    return _remote_root(path).store if isinstance(path, Url) else path


def _remote_root(url: Url) -> Any:
    if not hasattr(url, "root_node"):
        # Kept with the address, so that a record fetches its metadata once, and the next anew.
        url.root_node = _zarr().open(url.address, mode="r")
    return url.root_node


@contextmanager
def _naming_remote_failure(path: Path) -> Iterator[None]:
    """Each of fsspec's file systems has exceptions of its own."""
    try:
        yield
    except Exception as error:
        if not isinstance(path, Url) or isinstance(error, XdmaError | MissingExtraError):
            raise
        cause = str(error).replace(path.address, str(path)).rstrip(".") or type(error).__name__
        if "?" in path.address or "@" in path.address:
            cause = type(error).__name__  # Its text may quote the secret in another form.
        if isinstance(error, ImportError):
            raise MissingExtraError(f"Reading {path} needs a further package: {error}.") from error
        raise XdmaError(
            f"{path} cannot be read as a Zarr store ({cause}). Check the address, the connection "
            "and your right of access."
        ) from error
