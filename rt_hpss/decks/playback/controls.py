"""The parameters that act on file decks, and on the list of tracks."""

from collections.abc import Callable
from dataclasses import dataclass

from ...core.parameters import Parameter, button, switch
from ..cues.points import HOT_CUES


@dataclass(frozen=True)
class Panel:
    """How a deck reaches its own parameters, by their ids without the deck, and the DJ."""

    get: Callable[[str], float]
    show: Callable[[str, float], None]
    """Updates a control's value or light, without sending the change back to the deck."""
    tempo: Callable[[], float]
    """Returns the tempo of the set."""
    tell: Callable[[str], None]
    """Gives the DJ a notice. "deck A" or "deck B" is put before the text."""


PITCH = Parameter(
    "pitch", -50, 16, 0, "%", "speed, and with it the pitch unless the key is locked", knob_low=-16
)
PLAYING = (
    PITCH,
    switch("key_lock", "keep the pitch at any speed"),
    Parameter("transpose", -12, 12, 0, "", "shift the key by semitones, and lock it", whole=True),
    switch("click", "a click on each beat of the grid"),
    Parameter("count_in", 0, 16, 0, "", "clicks before the track starts", whole=True),
)
"""The controls that a render takes too."""
LOOP_BEATS = Parameter("loop_beats", 0.25, 32, 4, "", "length of the loop", step=0.25)
BEAT_JUMP_BEATS = Parameter("beat_jump_beats", 1, 64, 4, "", "length of a beat jump", whole=True)
TRANSPORT = (
    switch("play", "play or pause"),
    button("cue", "playing: go back to the cue and pause; paused: put the cue here; held there: preview"),
    Parameter("seek", 0, 1, 0, "", "jump to this fraction of the track", action=True),
    switch("loop", "loop from the nearest beat"),
    LOOP_BEATS,
    button("loop_halve", "halve the loop"),
    button("loop_double", "double the loop"),
    button("loop_in", "put the start of a loop here"),
    button("loop_out", "put the end of the loop here, and loop"),
    button("reloop", "leave the loop, or go back into the last one"),
    button("beat_jump_back", "jump back, and stay on the beat; a running loop moves along"),
    button("beat_jump_forward", "jump forward, and stay on the beat; a running loop moves along"),
    BEAT_JUMP_BEATS,
    button("beat_jump_halve", "halve the beat jump"),
    button("beat_jump_double", "double the beat jump"),
    switch("repeat", "start again at the end of the track"),
    switch("sync", "hold tempo and phase to the other deck"),
    *PLAYING,
    button("nudge_back", "while held, play slower"),
    button("nudge_forward", "while held, play faster"),
    Parameter(
        "jog", -64, 64, 0, "", "clicks of a wheel: playing, a nudge; paused, a move", whole=True, action=True
    ),
    *(
        button(f"hot_cue_{i + 1}", "jump to this hot cue, or put it here if it is empty")
        for i in range(HOT_CUES)
    ),
    *(button(f"clear.hot_cue_{i + 1}", "empty this hot cue") for i in range(HOT_CUES)),
    button("undo_hot_cue", "take back the last change to this track's hot cues"),
    button("grid.halve", "halve the track's tempo"),
    button("grid.double", "double the track's tempo"),
    button("grid.earlier", "move the beats 5 ms earlier"),
    button("grid.later", "move the beats 5 ms later"),
    button("grid.here", "move the nearest beat to the playhead"),
    Parameter("grid.bpm", 40, 300, 120, "BPM", "give the track this steady tempo at pitch 0", action=True),
    button("grid.tap", "tap along, four times or more, to give the track its tempo and its beats"),
    button("grid.reset", "go back to the grid that analysis found"),
    button("load", "load the selected track; if this deck is on air, press again to confirm"),
)
ON_THE_TRACK = {p.id for p in TRANSPORT if p.action and not p.id.startswith("nudge")} | {"play", "loop"}
"""These controls act on the track itself. The rest are settings of the deck, which outlast a load."""
BROWSE = (
    Parameter(
        "browse", -100, 100, 0, "", "clicks of a knob through the list of tracks", whole=True, action=True
    ),
    button("browse_back", "select the track before"),
    button("browse_on", "select the next track"),
)
AUTO_TEMPO = switch("auto_tempo", "take the tempo from the deck on air", on=True)
AUTO_GAIN = switch("auto_gain", "bring every track to the same loudness; on at first with two file decks")
