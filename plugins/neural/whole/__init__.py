"""The whole-file form: a network that looks both ways, and a memory of all of the recording."""
