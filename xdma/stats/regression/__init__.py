"""A test for a linear trend that allows for the memory found in the same record.

`line` fits the trend, `bands` measures what is left, `noise_models` lists what that might be,
`uncertainty` turns the three into standard errors, and `assess` runs them over many series.
"""
