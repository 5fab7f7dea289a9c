"""Describes the plugins of lv2.c to a host, in Turtle."""

import json
from collections.abc import Iterable, Iterator

from ..core.parameters import Parameter
from .ports import CONTROLS, FIRST_PORTS, PROJECT, VARIANTS, Variant

MARK = "# Written by rt-hpss export"
DESCRIPTION = "rt-hpss.ttl"
PREFIXES = """\
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
"""
UNITS = {"dB": "units:db"}

# Mixxx makes a knob of every control port that has a range, even of an output. So this one has none.
LATENCY_PORT = [
    "a lv2:OutputPort, lv2:ControlPort",
    'lv2:symbol "latency"',
    'lv2:name "Latency"',
    "lv2:designation lv2:latency",
    "lv2:portProperty lv2:reportsLatency, lv2:integer, lv2:connectionOptional",
    "units:unit units:frame",
]


def _text(words: str) -> str:
    return json.dumps(words, ensure_ascii=False)


def _subject(uri: str, *facts: str) -> str:
    return f"\n<{uri}>\n    " + " ;\n    ".join(facts) + " .\n"


def _control_port(control: Parameter) -> list[str]:
    return [
        "a lv2:InputPort, lv2:ControlPort",
        f"lv2:symbol {_text(control.id)}",
        f"lv2:name {_text(control.id.capitalize())}",
        f"rdfs:comment {_text(control.help)}",
        f"lv2:default {float(control.default)}",
        f"lv2:minimum {float(control.low)}",
        f"lv2:maximum {float(control.high)}",
        *([f"units:unit {UNITS[control.unit]}"] if control.unit else []),
    ]


def _direction(pair: str) -> str:
    return "Input" if pair == "in" else "Output"


def _audio_ports(variant: Variant, pairs: Iterable[str]) -> Iterator[list[str]]:
    for pair in pairs:
        for side in ("left", "right"):
            yield [
                f"a lv2:{_direction(pair)}Port, lv2:AudioPort",
                f'lv2:symbol "{pair}_{side}"',
                f'lv2:name "{pair.capitalize()} {side}"',
                f"pg:group <{variant.uri}#{pair}>",
                f"lv2:designation pg:{side}",
            ]


def _ports(variant: Variant) -> Iterator[list[str]]:
    """In the order of their indices. Mixxx takes the audio as left in, right in, left out, right out."""
    controls = list(map(_control_port, CONTROLS.values()))
    yield from (*controls[:FIRST_PORTS], LATENCY_PORT, *_audio_ports(variant, ("in", *variant.outputs)))
    for facts in (*controls[FIRST_PORTS:], *_audio_ports(variant, variant.part_outputs)):
        yield [*facts, "lv2:portProperty lv2:connectionOptional"]


def _plugin(variant: Variant) -> Iterator[str]:
    ports = (
        "lv2:port [\n        " + " ;\n        ".join([*facts, f"lv2:index {index}"]) + "\n    ]"
        for index, facts in enumerate(_ports(variant))
    )
    yield _subject(
        variant.uri,
        "a lv2:Plugin, lv2:SpectralPlugin",
        f"doap:name {_text(variant.name)}",
        f"rdfs:comment {_text(variant.summary)}",
        "doap:license <http://opensource.org/licenses/MIT>",
        f"lv2:project <{PROJECT}>",
        "lv2:minorVersion 4",  # hosts take 0 and odd numbers for development versions
        "lv2:microVersion 0",
        "lv2:optionalFeature lv2:hardRTCapable",
        f"pg:mainInput <{variant.uri}#in>",
        f"pg:mainOutput <{variant.uri}#{variant.outputs[0]}>",
        *ports,
    )
    for pair in ("in", *variant.outputs, *variant.part_outputs):
        yield _subject(
            f"{variant.uri}#{pair}",
            f"a pg:StereoGroup, pg:{_direction(pair)}Group",
            f'lv2:symbol "{pair}"',
            f'lv2:name "{pair.capitalize()}"',
            f'rdfs:label "{pair.capitalize()}"',
        )


def description() -> str:
    maintainer = 'doap:maintainer [ a foaf:Person ; foaf:name "The rt_hpss contributors" ]'
    project = _subject(PROJECT, "a doap:Project", 'doap:name "rt-hpss"', maintainer)
    return PREFIXES + project + "".join(part for variant in VARIANTS for part in _plugin(variant))


def manifest(library: str) -> str:
    facts = ("a lv2:Plugin", f"lv2:binary <{library}>", f"rdfs:seeAlso <{DESCRIPTION}>")
    return f"{MARK}, which replaces this bundle when it runs again.\n{PREFIXES}" + "".join(
        _subject(variant.uri, *facts) for variant in VARIANTS
    )
