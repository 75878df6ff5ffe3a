"""Long memory told apart from short memory, by the likelihood of models of the spectrum."""
