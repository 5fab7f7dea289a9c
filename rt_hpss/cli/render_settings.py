"""What a render starts from: the defaults, then a preset, then the flags."""

import argparse
from collections.abc import Mapping

from ..core.layout import DEFAULT_LATENCY
from ..core.parameters import Value
from ..core.table import Table
from ..engine.mixer import DECKS, mixer_controls
from ..hosting.lookup import find_separator
from ..methods.dictionary import shipped_dictionaries
from ..offline.render_files import Settings
from ..offline.splitting import Splitting
from . import say
from .options import assignments, chosen_values


def settings_from(args: argparse.Namespace) -> Settings:
    decks, preset = DECKS[: len(args.inputs)], _preset(args.preset)
    table = Table(mixer_controls(len(decks)))
    methods = [args.method or str(preset.get(f"{deck}.method", "default")) for deck in decks]
    separator = find_separator(methods[0])
    whole = args.whole_file or not separator.live
    # The mixer's table has the live forms' parameters only, so a whole-file form is given its own apart.
    own = (*separator.parameters, *separator.whole_parameters) if whole else ()
    own_ids = {prefix + parameter.id for parameter in own for prefix in ("", f"{separator.name}.")}
    options = {id: value for id, value in assignments(args) if id in own_ids}
    rest = [f"{id}={value}" for id, value in assignments(args) if id not in own_ids]
    for_mixer = argparse.Namespace(method=separator.name, set=rest)
    values = (
        {"master.limiter": 0.0}  # a file can hold what is over full scale
        | {id: table.find(id).parse(value) for id, value in preset.items() if id in table}
        | chosen_values(for_mixer, table, decks)
    )
    splittings = []
    for deck, method in zip(decks, methods, strict=True):
        chosen, dictionary = find_separator(method), args.dictionary
        if (
            dictionary is None
            and chosen.uses_dictionary
            and preset.get(f"{deck}.dictionary") in shipped_dictionaries()
        ):
            dictionary = preset[f"{deck}.dictionary"]
        latency, focus = args.latency or DEFAULT_LATENCY, values.get(f"{deck}.focus", 0)
        splittings.append(Splitting(chosen.name, whole, latency, focus, dictionary, options))
    return Settings(splittings, values)


def _preset(name: str | None) -> Mapping[str, Value]:
    if name is None:
        return {}
    from ..session.presets import load_preset
    from ..session.settings import name_or_path

    return load_preset(name_or_path(name), say)
