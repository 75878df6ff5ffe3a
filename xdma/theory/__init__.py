"""What DMA and DFA give on signals of known form, on plain arrays."""
