"""Splits the music, once its drums are out, into vocals, bass and the other instruments."""
