"""Separates a track ahead of the playhead, and caches its stems."""
