"""A Linux desktop's audio server, PulseAudio or PipeWire, through libpulse.

Through ALSA, these servers hide their cards, remix channels, and move a stream to the speakers when its card
goes. Their own protocol can forbid all three.
"""
