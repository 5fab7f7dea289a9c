"""Routes all that the computer plays into a sink of our own, for a deck to listen to.

A note on the sink says which process made it and how things were, so that nothing need be kept in a file.
A child clears up after a run that is killed, and if that was killed too, the next run does.

PipeWire does not tell a connection of a new default if another program is connecting just then. So whatever
depends on the default is done on a new connection, and none is kept.
"""

import json
import os
import re
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from ...core.children import Supervisor
from ...errors import UserError
from .server import PATIENCE_SECONDS, NoServer, Server
from .sinks import FULL_VOLUME, NOTE, Sink, defaults, list_playbacks, list_sinks, set_level

SINK = "rt_hpss_desktop"
RESTORER, RETRY_SECONDS = "rt_hpss.live.pulse.restorer", 1
CHOSEN_SINK = "default.configured.audio.sink"
ENTRY = re.compile(r"id:(\d+) key:'([^']*)' value:'(.*)' type:")


class Note(NamedTuple):
    owner: str = ""
    previous: str = ""
    """The key of the default sink."""
    chosen: str | None = None
    """What PipeWire held as the user's own choice of it, if that is known."""
    filters: Sequence[int] = ()
    """The streams that are held on their sinks."""


class Routing(NamedTuple):
    input: str
    """The key of what to listen to."""
    output: str
    """The key of the card that the computer was playing on."""


def _pw_metadata(*arguments: str) -> str | None:
    """Runs PipeWire's tool for the user's choices, which libpulse can change and cannot read."""
    with suppress(OSError, subprocess.SubprocessError):
        command = ["pw-metadata", "-n", "default", *arguments]
        done = subprocess.run(command, capture_output=True, timeout=PATIENCE_SECONDS, check=True)
        return done.stdout.decode(errors="replace")
    return None


def read_metadata() -> dict[tuple[int, str], str] | None:
    """By object and key. None without PipeWire's own tools."""
    output = _pw_metadata()
    return None if output is None else {(int(id), key): value for id, key, value in ENTRY.findall(output)}


def choose_sink(value: str) -> None:
    """Takes what `CHOSEN_SINK` once held. An empty one leaves the choice to the session manager."""
    _pw_metadata(*(("0", CHOSEN_SINK, value, "Spa:String:JSON") if value else ("-d", "0", CHOSEN_SINK)))


def _note_on(ours: Sink) -> Note:
    with suppress(ValueError, TypeError):
        return Note(*json.loads(bytes.fromhex(ours.note.removeprefix("x"))))
    return Note()


def _default_sink() -> str:
    with Server() as server:
        return defaults(server)[2]


def _move(streams: Iterable[int], key: str) -> None:
    with Server() as server:
        for stream in streams:
            server.order("move_sink_input_by_name", stream, key)
        # PipeWire loses a move whose connection closes at once. It has read them by the time another is open.
        _default_sink()


def _make_default(server: Server, new: Sink, old: Sink) -> None:
    """With whatever was playing on the old one."""
    server.order("set_default_sink", new.key)
    # A stream that is moved to the default goes on following it. One that is moved too early is tied there.
    with suppress(NoServer):
        server.wait_for(lambda: _default_sink() == new.key)
    _move((stream.number for stream in list_playbacks(server) if stream.sink == old.number), new.key)


def _filters_behind(server: Server, default: Sink, metadata: dict[tuple[int, str], str]) -> dict[int, int]:
    """The streams, with their sinks, that would follow the default into our sink and feed our sound back."""
    return {
        stream.number: stream.sink
        for stream in list_playbacks(server)
        if stream.is_loose_filter
        and stream.sink != default.number
        and metadata.get((stream.node, "target.node"), "-1") == "-1"
        and metadata.get((stream.node, "target.object"), "-1") == "-1"
    }


def _add_sink(server: Server, rate: int, note: Note) -> Sink:
    text = json.dumps(note).encode().hex()  # the two servers quote differently
    properties = f"sink_properties='device.description=rt-hpss {NOTE}=x{text}'"
    form = f"sink_name={SINK} format=float32le rate={rate} channels=2"
    if server.order("load_module", "module-null-sink", f"{form} {properties}") < 0:
        raise UserError(
            "the audio server refuses to load the module that --desktop needs; "
            "allow it to load modules, or play into a loopback device and give that as --input"
        )
    server.wait_for(lambda: SINK in list_sinks(server))
    return list_sinks(server)[SINK]


def _identity(pid: int) -> str:
    """With its start time, since numbers are used again. Empty for a process that has ended."""
    with suppress(OSError):
        state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return "" if state == "Z" else f"{pid}-{fields[18]}"
    return ""


def _is_in_use(ours: Sink) -> bool:
    pid = (owner := _note_on(ours).owner).partition("-")[0]
    return pid.isdigit() and _identity(int(pid)) == owner


def _put_back(server: Server) -> None:
    sinks = list_sinks(server)
    if not (ours := sinks.get(SINK)):
        return
    note, is_default = _note_on(ours), defaults(server)[2] == SINK  # or the user has chosen another since
    if is_default and (previous := sinks.get(note.previous)):
        # The volume keys have acted on our sink, so the card would come back louder.
        if (share := max(ours.volumes) / FULL_VOLUME) < 1 or ours.muted:
            volumes = [round(volume * min(share, 1)) for volume in previous.volumes]
            set_level(server, previous, volumes, previous.muted or ours.muted)
        _make_default(server, previous, ours)
    _move(note.filters, "@DEFAULT_SINK@")
    server.order("unload_module", ours.module)
    if is_default and note.chosen is not None:
        choose_sink(note.chosen)


def _chosen_sink() -> str:
    return (read_metadata() or {}).get((0, CHOSEN_SINK), "")


def put_back_for(owner: str, chosen: str) -> None:
    """Undoes that process's routing, and leaves a later run's alone. `chosen` is as in its note."""
    with Server() as server:
        if (ours := list_sinks(server).get(SINK)) and _note_on(ours).owner == owner:
            _put_back(server)
        # Without pipewire-pulse, the sink and its note have gone with the process.
        if SINK in _chosen_sink() and SINK not in list_sinks(server):
            choose_sink(chosen)


@contextmanager
def _restored_after_a_kill(**request: str) -> Iterator[None]:
    def replace_when_gone() -> float:
        with suppress(UserError):
            list(child.messages())
            if not child.closing.wait(RETRY_SECONDS):
                child.start(**request)
        return RETRY_SECONDS

    with closing(child := Supervisor(RESTORER)):
        child.start(**request)
        child.keep_running(replace_when_gone)
        yield


def clear_up() -> bool:
    """After a run that was killed. Returns whether there was one."""
    with suppress(NoServer), Server() as server:
        if (ours := list_sinks(server).get(SINK)) and not _is_in_use(ours):
            _put_back(server)
            return True
    return False


def _divert(server: Server) -> Routing:
    sinks, (system, _, default) = list_sinks(server), defaults(server)
    if SINK in sinks:
        raise UserError("another rt-hpss already has the desktop's sound; stop that one first")
    if not (previous := sinks.get(default)):
        raise UserError("the desktop has no output to play on; plug one in")
    metadata = read_metadata() if system == "PipeWire" else None
    filters = _filters_behind(server, previous, metadata or {})
    chosen = None if metadata is None else metadata.get((0, CHOSEN_SINK), "")
    ours = _add_sink(server, previous.rate, Note(_identity(os.getpid()), default, chosen, list(filters)))
    for stream, sink in filters.items():
        server.order("move_sink_input_by_index", stream, sink)
    _make_default(server, ours, previous)
    # The server restores the last run's level, and PipeWire may not have done so until now.
    set_level(server, ours, [FULL_VOLUME] * 2, False)
    return Routing(f"{SINK}.monitor", previous.key)


@contextmanager
def diverted() -> Iterator[Routing]:
    """Diverts the sound inside a `with` block."""
    try:
        server = Server()
    except NoServer:
        raise UserError(
            "--desktop needs PipeWire or PulseAudio, and neither answers; "
            "on other systems, play into a loopback device and give it as --input"
        ) from None
    owner, chosen = _identity(os.getpid()), _chosen_sink()
    with _restored_after_a_kill(owner=owner, chosen=chosen):
        try:
            with server:
                routing = _divert(server)
            yield routing
        finally:
            with suppress(NoServer):
                put_back_for(owner, chosen)


def divert_again() -> None:
    """A server that has restarted has lost the sink. One that still has it is left as it is."""
    with suppress(UserError), Server() as server:
        _divert(server)
