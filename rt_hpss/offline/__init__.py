"""Audio that is already there: separating, rendering, and whole libraries."""
