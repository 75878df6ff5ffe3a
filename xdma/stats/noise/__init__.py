"""Named families of noise, and their likelihood given the residuals of a regression.

A record goes through `least_squares` (residuals), `design` (their power in bands of cosines) and
`likelihood` (how well each model explains that power). The models are the `families`, made of
`spectra`, and `bands` says what variance a spectrum gives each band.
"""
