"""The DJ's cue points, and the fingerprint that finds them again."""
