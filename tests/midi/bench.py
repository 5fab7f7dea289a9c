"""A parameter store and a MIDI router on a fake clock."""

from rt_hpss.midi.router import Router
from rt_hpss.session import settings
from rt_hpss.session.parameters import session_parameters
from rt_hpss.session.store import ParameterStore

HARMONIC, DRUMS, MUTE = "a.harmonic.gain", "a.percussive.gain", "a.percussive.mute"
SEND, SWEEP = "a.harmonic.echo.send", "a.harmonic.filter.sweep"


def cc(number, value, channel=1):
    return [0xAF + channel, number, value]


def note(number, velocity=127, channel=1):
    return [0x8F + channel, number, velocity]


def write(kind, name, text):
    path = settings.folder(kind) / f"{name}.toml"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


class Bench:
    def __init__(self, controls=None, decks=(True, True)):
        if controls:
            write("mapping", "default", f"version = 1\n[controls]\n{controls}\n")
        self.store, self.notices, self.moves, self.now = (
            ParameterStore(session_parameters(decks)),
            [],
            [],
            100.0,
        )
        self.store.subscribe(lambda id, number, source: self.moves.append((id, number)))
        self.router = Router(self.store, self.notices.append)

    def send(self, *messages, gap=0.001, port=""):
        for message in messages:
            self.now += gap
            self.router.route([(port, self.now, message)], self.now)

    def rest(self, seconds=1.0):
        self.now += seconds
        self.router.route([], self.now)

    def __getitem__(self, id):
        return self.store.get(id)
