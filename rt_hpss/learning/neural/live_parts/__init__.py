"""Trains the live network that finds the vocals and the bass."""
