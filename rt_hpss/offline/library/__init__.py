"""Separating a library: which files, where their stems go, and what is done already."""
