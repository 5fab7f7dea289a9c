"""Starts a set with its terminal, its console and its MIDI, and runs it to its end."""
