"""Trains the network of the whole-file form."""
