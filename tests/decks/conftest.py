from contextlib import ExitStack

import pytest
from booth import Set
from library import save
from rig import RATE


@pytest.fixture
def decks(tmp_path):
    def load(*sounds, rate=RATE, **options):
        paths = [save(tmp_path / f"{number}.wav", sound, rate) for number, sound in enumerate(sounds)]
        return Set(stack, paths, **options)

    with ExitStack() as stack:
        yield load
