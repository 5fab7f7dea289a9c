from contextlib import ExitStack
from pathlib import Path

import pytest
from deck_bench import Set, SlowDisk
from harness import RATE
from library import save


@pytest.fixture
def decks(tmp_path):
    def load(*sounds, rate=RATE, **options):
        """Takes sounds, or their files."""
        paths = [
            sound if isinstance(sound, Path) else save(tmp_path / f"{number}.wav", sound, rate)
            for number, sound in enumerate(sounds)
        ]
        return Set(stack, paths, **options)

    with ExitStack() as stack:
        yield load


@pytest.fixture
def disk(decks, monkeypatch):
    yield (slow := SlowDisk(monkeypatch))
    slow.let_through()
