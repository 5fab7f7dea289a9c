from contextlib import ExitStack

import pytest
from deck_bench import Set
from harness import RATE
from library import save


@pytest.fixture
def decks(tmp_path):
    def load(*sounds, rate=RATE, **options):
        paths = [save(tmp_path / f"{number}.wav", sound, rate) for number, sound in enumerate(sounds)]
        return Set(stack, paths, **options)

    with ExitStack() as stack:
        yield load
