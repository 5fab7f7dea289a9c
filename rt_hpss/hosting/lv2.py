"""An installed LV2 plugin as an effect: its name, its parameters, and whether it can run here."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cache, partial
from typing import Any

from ..core.parameters import Parameter, choice, switch
from ..errors import UserError, unknown
from ..native import lib
from . import lilv, lv2_instance
from .declarations import BYPASS, Lv2Effect, slug

UNITS = {"db": "dB", "hz": "Hz", "khz": "kHz", "ms": "ms", "s": "s", "pc": "%", "bpm": "BPM", "cent": "ct"}
# Bounds that are shares of the sample rate are shown at this one, so that a table needs no sound card.
NOMINAL_RATE = 48000
PORT_KINDS = ("AudioPort", "ControlPort", "CVPort", "AtomPort", "connectionOptional")


def names() -> dict[str, str]:
    """A short name for each installed plugin's URI."""
    return {uri: slug(lilv.name_of(plugin)) for uri, plugin in lilv.installed().items()}


def uri_for(text: str) -> str:
    """From a URI, or from a name that `rt-hpss plugins lv2` lists."""
    if ":" in text:
        return text
    known = names()
    found = [uri for uri, name in known.items() if name == slug(text)]
    if len(found) > 1:
        raise UserError(f"several LV2 plugins are called {text!r}; give one of {', '.join(found)}")
    if not known:
        raise UserError("no LV2 plugin is installed; install some, or set LV2_PATH")
    if not found:
        raise unknown("LV2 plugin", text, known.values())
    return found[0]


def describe_uri(uri: str) -> Lv2Effect:
    if uri not in lilv.installed():
        raise UserError(f"no LV2 plugin {uri} is installed; see `rt-hpss plugins lv2`, or set LV2_PATH")
    return _describe(uri, lilv.installed()[uri])


@cache
def _describe(uri: str, plugin: Any) -> Lv2Effect:
    title, ports, features = lilv.name_of(plugin), lilv.ports_of(plugin), lilv.required_features(plugin)
    if obstacle := _obstacle(ports, features):
        raise UserError(f"the LV2 plugin {title or uri} {obstacle}; choose another")
    controls: dict[str, lilv.Port] = {}
    for port in ports:
        if port.is_("ControlPort", "InputPort"):
            controls[slug(port.symbol, {BYPASS.id, *controls})] = port
    # A plain plugin is run a frame at a time, with no latency. One that asks for more is given blocks.
    plain = not features and not any(port.is_("AtomPort") for port in ports)
    parameters = tuple(_parameter(id, port) for id, port in controls.items())
    defaults = {parameter.id: parameter.default for parameter in parameters}
    recipe = lv2_instance.Recipe(plugin, ports, controls, defaults, 1 if plain else lib.HPSS_LV2_BLOCK)
    return Lv2Effect(
        name=slug(title),
        summary=title,
        parameters=parameters,
        latency=partial(lv2_instance.latency, recipe),
        instantiate=partial(lv2_instance.instantiate, recipe),
    )


def _obstacle(ports: Collection[lilv.Port], features: Collection[str]) -> str:
    if missing := [feature for feature in features if feature not in lv2_instance.FEATURES]:
        return f"needs {' and '.join(sorted(missing))}, which rt-hpss lacks"
    for side in ("Input", "Output"):
        if not any(port.is_("AudioPort", f"{side}Port") for port in ports):
            return f"has no audio {side.lower()}, so it is not an effect"
    for port in ports:
        if port.facts.isdisjoint(PORT_KINDS):
            return f"needs a port of a kind that rt-hpss lacks ({', '.join(sorted(port.facts))})"
    events = sum(port.is_("AtomPort") for port in ports)
    if len(ports) >= lib.HPSS_MOST_CONTROLS or lib.HPSS_MAX_CHANNELS * events > lib.HPSS_LV2_EVENT_PORTS:
        return "has more ports than rt-hpss can connect"
    return ""


def _parameter(id: str, port: lilv.Port) -> Parameter:
    scale = NOMINAL_RATE if port.is_("sampleRate") else 1
    default = port.default if math.isfinite(port.default) else 0.0
    if port.low <= default <= port.high:  # or else it is in Hz already
        default *= scale
    low = port.low * scale if math.isfinite(port.low) else min(0, 4 * default)
    high = port.high * scale if math.isfinite(port.high) else max(low + 1, 4 * default)
    # Some defaults lie outside their own range. Other hosts use them as they are.
    low, high = min(low, high, default), max(low, high, default)
    if port.is_("toggled") and default in (0, 1):
        return switch(id, port.name, on=bool(default))
    labels = tuple(" ".join(port.labels.get(value, "").lower().split()) for value in range(len(port.labels)))
    if port.is_("enumeration") and default in range(len(labels)) and _can_be_choices(labels):
        return choice(id, labels, labels[int(default)], port.name)
    meanings = ", ".join(f"{value:g} is {label}" for value, label in sorted(port.labels.items()))
    parameter = Parameter(
        id,
        low,
        high,
        default,
        "Hz" if scale != 1 else UNITS.get(port.unit, ""),
        f"{port.name} ({meanings})" if port.is_("enumeration") and meanings else port.name,
        logarithmic=port.is_("logarithmic") and 0 < low < high,
    )
    return replace(parameter, whole=port.is_("integer") and all(x % 1 == 0 for x in (low, high, default)))


def _can_be_choices(labels: tuple[str, ...]) -> bool:
    """A label that is a numeral could not be told from a choice's number."""
    return len(set(labels)) == len(labels) and all(label.strip("+-.0123456789") for label in labels)
