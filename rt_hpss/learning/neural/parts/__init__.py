"""Trains the network that finds the vocals and the bass."""
