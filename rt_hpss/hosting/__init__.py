"""Finds, declares and runs plugins."""
