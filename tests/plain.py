"""The options that switch every automatic choice off, which leaves the method of the paper."""

import inspect

PLAIN = {
    "kind": "noise",
    "deseasonalize": False,
    "standardize": None,
    "gaps": "stitch",
    "estimator": "ols",
    "fit_range": None,
}


def plain(analysis):
    """Those of the plain options that the `analysis` takes."""
    taken = inspect.signature(analysis).parameters
    return {name: value for name, value in PLAIN.items() if name in taken}
