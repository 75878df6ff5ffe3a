"""The call with no options, on records of known exponent and on real ones."""
