"""A running set: its parameters, decks, sync, presets, changes of method and resuming."""
