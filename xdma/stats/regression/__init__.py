"""Least-squares regression whose errors allow for the memory found in the same record.

`bundles` sorts the series by their gaps, and `design` fits them. `cosines`, or for long gaps
`windows`, compares the residuals with the noise models of `prior`. `uncertainty` turns that into
standard errors, and `assess` runs it all. `shared_noise` learns the prior from many series,
`change_search` looks for a change, and `mann_kendall` is there for comparison.
"""
