"""Keeps a deck at the gain that its track's analysis asks for."""

from .transport import Transport

ON_AIR_DB_A_SECOND, OFF_AIR_SECONDS = 1, 0.05


def follow_auto_gain(transport: Transport, is_on: bool, is_on_air: bool) -> None:
    """Moves the gain towards the track's. On air, it moves too slowly to be a surprise."""
    found, file = transport.loaded.analysis, transport.file
    if (wanted := found.auto_gain if is_on and found else 0) != file.gain:
        file.set_gain(wanted, abs(wanted - file.gain) / ON_AIR_DB_A_SECOND if is_on_air else OFF_AIR_SECONDS)
