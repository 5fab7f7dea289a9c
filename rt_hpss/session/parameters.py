"""The parameters of a set: the mixer's, and those that act outside the audio thread."""

from collections.abc import Sequence
from dataclasses import replace

from ..core.parameters import Parameter, button, choice, prefixed, switch
from ..core.stems import BUSES
from ..decks.playback.controls import AUTO_GAIN, AUTO_TEMPO, BROWSE, TRANSPORT
from ..engine.mixer import DECKS, mixer_controls
from ..hosting.lookup import DEFAULT_METHOD, live_separators, separators
from ..methods.dictionary import AUTO, DEFAULT_DICTIONARY, shipped_dictionaries
from .dictionary import OWN_DICTIONARY
from .part_controls import MIX_BUTTONS


def spoken(id: str) -> str:
    """Returns an id in the DJ's words: `a.harmonic.echo.out` is "Deck A music echo out"."""
    names = {deck: f"Deck {deck.upper()}" for deck in DECKS} | {stem: BUSES[stem].lower() for stem in BUSES}
    return " ".join(names.get(part, part) for part in id.split(".") if part != "part").replace("_", " ")


def session_parameters(plays_file: Sequence[bool]) -> list[Parameter]:
    """Returns a set's parameters. `plays_file` says for each deck whether it plays files or a live input."""
    per_deck = (
        choice(
            "dictionary",
            (*shipped_dictionaries(), AUTO, OWN_DICTIONARY),
            DEFAULT_DICTIONARY,
            f"the drums, for a method with a dictionary; {OWN_DICTIONARY} is the one you gave or learned",
        ),
        button(
            "learn_drums", "wants drums alone: learns the next few seconds, and changes to a weaker method"
        ),
    )
    live = [deck for deck, is_file in zip(DECKS, plays_file, strict=False) if not is_file]
    for_files = [f"{deck}.click_gain" for deck in live]
    parameters = [p for p in mixer_controls(len(plays_file)) if p.id not in for_files]
    parameters += [button("tap", "tap the tempo"), AUTO_TEMPO]
    parameters += [switch("record", "record the set"), *BROWSE * any(plays_file)]
    parameters += [replace(AUTO_GAIN, default=int(sum(plays_file) > 1))] * any(plays_file)
    for deck, is_file in zip(DECKS, plays_file, strict=False):
        methods = tuple(live_separators() | separators() if is_file else live_separators())
        method = choice("method", methods, DEFAULT_METHOD, "the separator")
        parameters += prefixed(deck, (method, *per_deck, *TRANSPORT * is_file, *MIX_BUTTONS))
    return parameters
