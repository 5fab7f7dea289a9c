"""The parameters that act on file decks, and on the list of tracks."""

from ..core.parameters import Parameter, button, switch
from .track_store import HOT_CUES

PITCH = Parameter("pitch", -16, 16, 0, "%", "speed, and with it the pitch unless the key is locked")
LOOP_BEATS = Parameter("loop_beats", 0.25, 32, 4, "", "length of the loop", step=0.25)
TRANSPORT = (
    switch("play", "play or pause"),
    button("cue", "playing: go back to the cue and pause; paused: put the cue here; held there: preview"),
    Parameter("seek", 0, 1, 0, "", "jump to this fraction of the track", action=True),
    switch("loop", "loop from the nearest beat"),
    LOOP_BEATS,
    button("loop_halve", "halve the loop"),
    button("loop_double", "double the loop"),
    switch("repeat", "start again at the end of the track"),
    PITCH,
    switch("sync", "hold tempo and phase to the other deck"),
    switch("key_lock", "keep the pitch at any speed"),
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
    button("grid.halve", "halve the track's tempo"),
    button("grid.double", "double the track's tempo"),
    button("grid.earlier", "move the beats 5 ms earlier"),
    button("grid.later", "move the beats 5 ms later"),
    button("grid.here", "move the nearest beat to the playhead"),
    button("load", "load the selected track; if this deck is on air, press again to confirm"),
)
BROWSE = (
    Parameter(
        "browse", -100, 100, 0, "", "clicks of a knob through the list of tracks", whole=True, action=True
    ),
    button("browse_back", "select the track before"),
    button("browse_on", "select the next track"),
)
AUTO_TEMPO = switch("auto_tempo", "take the tempo from the deck on air", on=True)
