"""The engine, a deck, the mixer and its moves: the Python side of the audio thread."""
