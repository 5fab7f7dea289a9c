"""A track on a deck: reading, stretching, transport, sync, and the track library."""
