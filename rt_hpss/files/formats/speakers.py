"""Which channel is for which speaker. Everywhere but in Ogg, they come in the order of a WAV's mask."""

# By the count of channels. A pair behind the listener and one at the sides stand for each other.
USUAL_MASKS = {3: (0x7,), 4: (0x33, 0x603), 5: (0x37, 0x607), 6: (0x3F, 0x60F), 7: (0x70F,), 8: (0x63F,)}
_OGG_ORDERS = {3: "021", 5: "02134", 6: "021453", 7: "0215643", 8: "02167453"}


def ogg_order(channels: int) -> list[int]:
    """For each of Ogg's channels, its place in WAV's order."""
    return [int(place) for place in _OGG_ORDERS.get(channels, range(channels))]


def are_usual(mask: int, channels: int) -> bool:
    return not mask or mask in USUAL_MASKS.get(channels, (mask,))
