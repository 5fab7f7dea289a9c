"""Sound as it happens: devices, the audio process, file decks and the recorder."""
