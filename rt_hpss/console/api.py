"""The orders that a page may send. A page sees each control as a position from 0 to 1, never as a value."""

import math
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..core.parameters import OFF_ON, Parameter
from ..decks.library.track_library import ORDERS
from ..errors import UserError
from ..session.knobs import counts_clicks
from ..session.midi_learning import MidiLearning
from ..session.presets import apply_preset, preset_names, save_preset
from ..session.session import Session

Message = dict[str, Any]


def kind_of(parameter: Parameter) -> str:
    if not parameter.live:
        return "fixed"
    if parameter.choices == OFF_ON:
        return "button" if parameter.action else "switch"
    if counts_clicks(parameter):
        return "wheel"
    return "choice" if parameter.choices else "slider"


def describe(parameter: Parameter) -> Message:
    span = parameter.high - parameter.low
    step = parameter.step or float(parameter.whole)
    # One press of an arrow key: a step, or else a round number near a hundredth of the travel.
    notch = (step or 10 ** math.floor(math.log10(span / 100))) / span if 0 < span < math.inf else 0.01
    return {
        "id": parameter.id,
        "kind": kind_of(parameter),
        "help": parameter.help,
        "choices": parameter.choices,
        "span": parameter.span(),
        "action": parameter.action,
        "home": parameter.position(parameter.default),
        "centred": parameter.position(parameter.default) == 0.5 and parameter.default == 0,
        "notch": notch,
        "stepped": bool(step),
    }


def reading(parameter: Parameter, number: float) -> tuple[float, str]:
    """Returns a control's position from 0 to 1, and its value as text short enough to fit under a knob."""
    if parameter.unit == "dB":
        shown = round(number, 1)
    else:
        shown = number if parameter.step or parameter.high - parameter.low < 0.5 else round(number, 2)
    return min(max(parameter.position(number), 0), 1), parameter.show(shown + 0.0).replace("-inf", "-∞")


@dataclass(frozen=True, eq=False)
class ConsoleApi:
    session: Session
    midi: MidiLearning
    notices: deque[tuple[int, str]]
    _held: dict[str, str] = field(default_factory=dict)
    """For each button that is down, the page that pressed it."""

    def layout(self) -> Message:
        return {
            "decks": self.session.decks,
            "inputs": {
                deck: source or (1, 2)
                for deck, source in zip(self.session.decks, self.session.plan.sources, strict=True)
                if isinstance(source, tuple)
            },
            "headphones": self.session.audio_process.device_settings.headphones,
            "parameters": [describe(parameter) for parameter in self.session.store.table],
        }

    def let_go(self, page: str) -> None:
        """Releases the buttons that a closed page was holding, or a nudge would last for ever."""
        for id, holder in self._held.copy().items():
            if holder == page:
                self.carry_out(["set", id, "off"], page)

    def carry_out(self, order: object, page: str) -> Message:
        """Carries out one order from a page, and returns the answer. Raises UserError if it cannot."""
        store, loader = self.session.store, self.session.loader
        match order:
            case ["move", str(id), int(position) | float(position)] if 0 <= position <= 1:
                store.set(id, store.table.find(id).at(position), self)
            case ["set", str(id), str(value)]:
                store.set(id, value, self)
                self._held.pop(id, None)
                if kind_of(parameter := store.table.find(id)) == "button" and parameter.parse(value):
                    self._held[id] = page
            case ["reset", str(id)]:
                store.set(id, store.table.find(id).default, self)
            case ["learn", None]:
                self.midi.learn(None)
            case ["learn", str(id)]:
                self.midi.learn(store.table.movable(id).id)
            case ["forget", str(id)]:
                self.midi.forget(store.table.movable(id).id)
            case ["search", str(query)]:
                loader.library.search(query)
            case ["sort", str(by)] if by in ORDERS:
                loader.library.sort(by)
            case ["select", int(number)] if number in loader.library.found:
                loader.library.selected = number
            case ["load", str(deck), int(number), bool(sure)] if 0 <= number < len(loader.library.entries):
                path = Path(loader.library.entries[number].path)
                if (question := loader.question(deck, path)) and not sure:
                    return {"question": question}
                loader.load(deck, path)
            case ["presets"]:
                return {"presets": preset_names()}
            case ["save", str(name)]:
                save_preset(name, store)
                self.session.notify(f"saved the preset {name}")
            case ["apply", str(name)]:
                left = apply_preset(name, store)
                for line in (f"loaded the preset {name}", *left):
                    self.session.notify(line)
            case _:
                raise UserError("the console did not understand that; reload the page")
        return {}
