"""How ln σ(n) scatters when the data are one Gaussian power law.

The model is fractional Gaussian noise, continued past H = 1: a profile that is self-similar in
continuous time with the exponent α, and read at whole steps. Its moments are tabulated over α, at
a cost that depends neither on the length of the record nor on the number of scales.
"""
