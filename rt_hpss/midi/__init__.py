"""MIDI control: ports, mappings, learning, lights and clock."""
