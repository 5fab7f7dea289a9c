"""The list of tracks, and its search."""
