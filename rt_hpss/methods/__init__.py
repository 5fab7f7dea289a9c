"""What separators share: dictionaries, spectra, costs, and the parts of whole-file forms."""
