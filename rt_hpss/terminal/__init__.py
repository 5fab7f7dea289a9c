"""The keys and the display of a set that runs in a terminal."""
