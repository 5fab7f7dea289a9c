"""Finds sound cards. PortAudio freezes its list on import, so only the audio process calls this."""

from typing import Any

from ..errors import UserError

Device = dict[str, Any]

NO_DEVICE = (
    "no audio {kind} device was found; plug one in or start a JACK server, "
    "or work on files with `rt-hpss render`"
)


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError:
        raise UserError(
            "the PortAudio library is missing; install it (Debian and Ubuntu: apt install libportaudio2)"
        ) from None
    return sounddevice


def list_devices() -> list[Device]:
    """sounddevice's entries. Each gains a `label` that outlasts its index, and what it is `default` for."""
    sounddevice = portaudio()
    hosts, defaults = (
        sounddevice.query_hostapis(),
        dict(zip(("input", "output"), sounddevice.default.device, strict=True)),
    )
    return [
        device
        | {
            "label": f"{device['name']} ({hosts[device['hostapi']]['name']})",
            "default": [kind for kind, index in defaults.items() if index == device["index"]],
        }
        for device in sounddevice.query_devices()
    ]


def find_device(devices: list[Device], kind: str, wanted: str | None) -> Device:
    """The input or output device with that number, name or part of a name; None for the default."""
    able = [device for device in devices if device[f"max_{kind}_channels"] > 0]
    if not able:
        raise UserError(NO_DEVICE.format(kind=kind))
    if wanted is None:
        return next((device for device in able if kind in device["default"]), able[0])
    text = wanted.casefold()
    matches = [d for d in able if text in (str(d["index"]), d["name"].casefold(), d["label"].casefold())]
    matches = matches or [d for d in able if text in d["label"].casefold() and not text.isdigit()]
    if len(matches) != 1:
        cause = f"several {kind} devices match" if matches else f"no {kind} device matches"
        names = ", ".join(f"{device['index']}: {device['label']}" for device in matches or able)
        raise UserError(f"{cause} {wanted!r}; give a number or a name from {names}")
    return matches[0]
