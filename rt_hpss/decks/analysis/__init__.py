"""Finds a track's grid, loudness and waveform, and caches them."""
