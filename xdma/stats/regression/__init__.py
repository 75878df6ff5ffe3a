"""Least-squares regression whose errors allow for the memory of the noise.

`evidence` compares each series' residuals with the noise models of `prior`, by way of `closed_up`
or, for long gaps, `windows`. `uncertainty` turns that into standard errors, and `assess` runs it
all. `shared_noise` learns the prior from many series, and `control` takes the noise from an
unforced run. `change_search` looks for a change, and `mann_kendall` is there for comparison.
"""
