"""Plays a track: transport, loops, pitch, key lock and the feed to the audio thread."""
