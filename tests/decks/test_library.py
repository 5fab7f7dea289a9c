"""Searching the list of tracks, from several places at once."""

import pytest
from library import save
from sounds import noise

from rt_hpss.beats.grid import Grid
from rt_hpss.decks.analysis.cache import keep_summary
from rt_hpss.decks.library.scanner import Entry, _entry, folded
from rt_hpss.decks.library.track_library import Browser, TrackLibrary
from rt_hpss.offline.library.stamps import place_of
from rt_hpss.session.parameters import session_parameters
from rt_hpss.session.store import ParameterStore
from rt_hpss.terminal.display import track_lines
from rt_hpss.terminal.keys import ESCAPE, Keys

TRACKS = {"Don\u2019t Stop": 123.98, "Ain't Røyk \u2013 Dub": 87.5, "Route 124": None}


@pytest.fixture
def library():
    library = TrackLibrary([], [], pytest.fail)
    library.entries += [Entry(name, name, "", bpm, "", 1, folded(name)) for name, bpm in TRACKS.items()]
    return library


@pytest.mark.parametrize(
    ("queries", "found"),
    [
        (["124.0", "124,0", "124.00", "124.", "124 bpm don", "124.0BPM", "123,9\u2013125"], [0]),
        (["don't", "DON\u2019T", "dont", "don\u00b4t", "don`t"], [0]),
        (["ain\u2019t", "royk - dub", "87.5", "87", "88", "80 - 90 bpm"], [1]),
        (["124", "12"], [0, 2]),
        (["124.1", "24.0"], []),
    ],
)
def test_a_search_finds_what_the_list_shows_however_it_is_typed(library, queries, found):
    for query in queries:
        library.whole.search(query)
        assert library.whole.found == found, query


def test_a_key_is_found_and_sorted_however_it_is_written(library):
    keys = "Bbm", "8A", "A minor", "11A", "1m", "C", "odd"
    library.entries[:] = [Entry(key, "x", "", None, key, 1, "x") for key in keys]
    for query, found in (("Am", [1, 2, 4]), ("8a", [1, 2, 4]), ("A#m", [0]), ("1A", []), ("8B", [5])):
        library.whole.search(query)
        assert library.whole.found == found, query
    library.whole.search("")
    library.whole.sort("key")
    assert library.whole.found == [0, 1, 2, 4, 5, 3, 6]


def test_each_list_has_its_own_search_and_a_controller_works_in_the_one_that_is_open(library):
    page, store = Browser(library), ParameterStore(session_parameters([True, True]))
    loader = type("Loader", (), {"library": library})
    keys = Keys(store, None, pytest.fail, loader)
    page.open()
    page.search("route")
    assert library.chosen.title == "Route 124"
    for key in "/dub":
        keys.press(key)
    assert (page.found, keys.browser.found, library.chosen.bpm) == ([2], [1], 87.5)
    keys.press(ESCAPE)
    assert (library.steered.found, library.chosen.bpm) == ([0, 1, 2], 87.5)
    keys.press("/")
    assert (keys.browser.found, keys.browser.row) == ([0, 1, 2], 1)


def test_the_list_marks_an_unsure_tempo_and_keeps_the_end_of_a_long_title(library, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    path = save(tmp_path / f"{'Long ' * 20}(Club Mix).wav", noise(100))
    for sure, shown in ((False, "124.0?"), (True, "124.0 ")):
        keep_summary(place_of(path), 1, Grid.at_tempo(124, 0), sure)
        library.entries[:] = [_entry(path, with_tags=True)]
        line = track_lines(Browser(library), "a")[1]
        assert shown in line and line.endswith("(Club Mix)") and len(line) == 59
