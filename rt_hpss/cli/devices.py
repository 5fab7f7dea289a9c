import argparse
from functools import partial

from ..core.children import ask
from ..core.notices import printable
from ..errors import UserError
from ..live.cue_process import WORKER
from ..live.devices import NO_DEVICE
from ..midi.mapping import all_mappings, mapping_for
from ..midi.service import WORKER as MIDI_WORKER
from ..session.midi_learning import HAS_OWN_PORT
from ..session.presets import preset_names
from ..session.settings import folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--asio", action="store_true", help="on Windows, list the ASIO drivers too")


def audio_lines(asio: bool) -> list[str]:
    return [
        f"{device['number']}: {device['name']} ({device['system']}), {device['inputs']} in, "
        f"{device['outputs']} out, {device['rate']:g} Hz"
        + (f" (default {' and '.join(device['default'])})" if device["default"] else "")
        for device in ask(WORKER, asio=asio)["devices"]
    ] or [NO_DEVICE.format(kind="input or output")]


def midi_lines() -> list[str]:
    mappings = all_mappings(warn=lambda text: None)
    return [
        f"{name} (mapping {mappings[mapping_for(name, mappings)].name})"
        for name in ask(MIDI_WORKER)["controllers"].values()
    ] or ["none; plug in a controller" + HAS_OWN_PORT * ", or send to the port rt-hpss during a set"]


def mapping_lines() -> list[str]:
    problems: list[str] = []
    mappings = all_mappings(problems.append).values()
    problems += [warning for mapping in mappings for warning in mapping.warnings()]
    return [", ".join(sorted(mapping.name for mapping in mappings)), *problems]


def run(args: argparse.Namespace) -> None:
    for title, find in (
        ("Audio devices", partial(audio_lines, args.asio)),
        ("MIDI ports", midi_lines),
        (f"MIDI mappings (yours go in {folder('mapping')})", mapping_lines),
        (f"Presets (in {folder('preset')})", lambda: [", ".join(preset_names()) or "none"]),
    ):
        try:
            lines = find()
        except UserError as error:
            lines = [str(error)]
        print(title, *map(printable, lines), sep="\n  ")
