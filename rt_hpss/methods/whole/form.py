"""How a method declares its whole-file form, and what that form is given. `rt_hpss.sdk` publishes these."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...core.parameters import Parameter
from ...core.samples import Audio
from ...core.stems import DRUMS
from ..dictionary import Dictionary

Settings = Mapping[str, float]
"""A number for each of a form's parameters, by its id."""

Read = Callable[[int, int], Mapping[str, Audio]]
"""Returns stems by name, from one frame of a section up to another. Each is shaped like that audio."""


@dataclass(frozen=True, kw_only=True)
class Section:
    """A track, or a part of a long one, for a method to separate."""

    audio: Audio
    """Finite samples, shaped `(frames, channels)`, in one or two channels. They are read-only."""
    sample_rate: float
    settings: Settings
    stems: tuple[str, ...]
    """Those of the method's stems that are wanted. It need not work out the others."""
    start: int = 0
    """The frame of the track at which it begins."""
    dictionary: Dictionary | None = None
    """The user's drum dictionary, for a method that uses one."""
    threads: int = 1
    """How many cores the method may use."""
    progress: Callable[[float], None] = lambda share: None
    """For `open` to call now and then, from its own thread, with the share of its work that is done."""


@dataclass(frozen=True, kw_only=True)
class WholeFile:
    """The form of a method that can use all of a track, what is to come as well as what has been."""

    open: Callable[[Section], Read]
    """Starts on a section. What it returns must give the same samples in whatever order they are read."""
    stems: tuple[str, ...] = (DRUMS,)
    """The stems that it finds. The host works out those that they leave."""
    parameters: tuple[Parameter, ...] | None = None
    """Its own parameters. With None, it has those of the live form."""
    seconds: float = 30
    """The longest section that it takes."""
    margin: float = 1
    """The seconds at each cut end of a section that are only context, and are not read."""
    check: Callable[[Settings], object] = lambda settings: None
    """Is called before any work, to raise `UserError` for what the method lacks. It must be quick."""
