"""Named families of noise, and their likelihood given the residuals of a regression.

`sampling` sorts the series by their gaps, and `least_squares` fits them. `cosines` reduces the
residuals to their power in bands, and `likelihood` says how well each model explains that power,
beside a smooth forced `curve`. The models are the `families`, made of `spectra`, and `bands` says
what variance a spectrum gives each band. Trends and long memory both rest on this.
"""
