"""The console with two file decks and a list of tracks."""

import re

import numpy as np
import pytest
from console.bench import LAPTOP, PHONE, opened
from deck_bench import beat
from harness import wait_for
from library import ffmpeg, save
from playwright.sync_api import expect

TRACKS = {"a": (120, "Zoë", "8A"), "b": (131, "Abe", "11A"), "c": (100, "Moe", "1A")}
IN_REACH = ", ".join(
    f'[data-control="{deck}.{id}"]'
    for deck in "ab"
    for id in ("play", "volume", "harmonic.gain", "percussive.gain")
)
GRID_LINES = """(canvas) => {
    const {data} = canvas.getContext("2d").getImageData(0, canvas.height - 1, canvas.width, 1);
    const isGrey = (x) => data[4 * x] > 60 && Math.abs(data[4 * x] - data[4 * x + 2]) < 9;
    return [...Array(canvas.width).keys()].filter(isGrey);
}"""


def add_track(folder, name, bpm, artist, key):
    plain = save(folder / ".home/plain.wav", 0.5 * beat(bpm, 16, rate=16000)[0], 16000)
    tags = {"title": f"Song {name}", "artist": artist, "INITIALKEY": key, "BPM": bpm}
    ffmpeg(
        "-i",
        plain,
        *(part for tag in tags.items() for part in ("-metadata", "{}={}".format(*tag))),
        folder / f"{name}.flac",
    )


@pytest.fixture(scope="module")
def music(tmp_path_factory):
    folder = tmp_path_factory.mktemp("music")
    for name, facts in TRACKS.items():
        add_track(folder, name, *facts)
    return folder


@pytest.fixture(scope="module")
def console(music):
    with opened(music, "play", music, "--loop", "--headphones") as console:
        faults = []
        console.page.on("pageerror", lambda error: faults.append(error))
        yield console
    assert not faults


def deck(console, letter):
    return console.page.get_by_role("region", name=f"Deck {letter}")


def test_a_deck_shows_its_artist_title_key_auto_gain_and_level(console):
    for part, text in (
        (".name", "Song a"),
        (".artist", "Zoë"),
        (".key", "8A"),
        (".auto-gain", re.compile("dB")),
    ):
        expect(deck(console, "A").locator(part)).to_have_text(text)
    for letter, level in (("A", re.compile(r"^(0|-1?\d)$")), ("B", "-48")):
        meter = console.page.get_by_role("meter", name=f"Deck {letter} channel")
        expect(meter).to_have_attribute("aria-valuenow", level)


def test_the_waveforms_lie_one_above_the_other_and_synced_beats_line_up(console):
    expect(deck(console, "B").locator(".bpm")).to_have_text("131.0 BPM")
    console.post(["set", "b.sync", "on"], ["set", "b.play", "on"])
    canvases = console.page.locator(".screen canvas")
    upper, lower = (each.bounding_box() for each in canvases.all())
    assert (upper["x"], upper["width"]) == (lower["x"], lower["width"]) and upper["y"] < lower["y"]

    def lined_up():
        first, second = map(np.array, canvases.evaluate_all(f"(all) => all.map({GRID_LINES})"))
        return len(first) > 14 and np.median(abs(first[:, None] - second).min(1)) <= 1

    wait_for(lined_up)
    console.post(["set", "b.sync", "off"], ["set", "b.play", "off"], ["set", "b.pitch", "0"])


def test_a_track_s_tempo_is_typed(console):
    deck(console, "B").locator(".bpm button").click()
    expect(console.page.get_by_role("dialog").get_by_role("button", name="Tap")).to_be_visible()
    console.page.keyboard.type("87,5\n")
    expect(deck(console, "B").locator(".bpm")).to_have_text("87.5 BPM")
    console.post(["set", "b.grid.reset", "on"], ["set", "b.grid.reset", "off"])


def test_the_list_sorts_filters_sees_new_files_and_leaves_the_faders_in_view(console, music):
    artists, search = (
        console.page.locator("#track-rows td:nth-child(2)"),
        console.page.get_by_role("searchbox"),
    )
    console.press("Tracks")
    for column, order in (
        ("BPM", "Moe Zoë Abe"),
        ("BPM", "Abe Zoë Moe"),
        ("Key", "Moe Zoë Abe"),
        ("Artist", "Abe Moe Zoë"),
    ):
        console.page.locator("th").get_by_role("button", name=column).click()
        expect(artists).to_have_text(order.split())
    for query, found in (("118-131", "Abe Zoë"), ("1A", "Moe"), ("song 125-90", "Moe Zoë")):
        search.fill(query)
        expect(artists).to_have_text(found.split())
    add_track(music, "d", 110, "New", "2B")
    expect(artists).to_have_text(["Moe", "New", "Zoë"])
    for size in ({"width": 1280, "height": 620}, LAPTOP):
        console.page.set_viewport_size(size)
        assert console.misfits(f'{IN_REACH}, [data-control="crossfader"]') == []
    console.press("Close")


def test_all_fits_a_laptop_and_a_tablet_and_play_and_the_faders_fit_a_phone(console):
    console.page.set_viewport_size(PHONE)
    assert console.misfits(f'{IN_REACH}, [data-control="crossfader"]') == []
    console.press("Tracks")
    assert console.misfits("#track-rows button") == []
    console.press("Close")
    for width, height in ((1024, 690), (768, 950), (1280, 620), LAPTOP.values()):
        console.page.set_viewport_size({"width": width, "height": height})
        assert console.misfits() == [], (width, height)


def test_a_slow_page_skips_to_the_present_and_says_when_it_is_behind(console):
    page = console.page
    page.evaluate("""async () => {
        const {Mixer} = await import("./mixer.js"), {show} = Mixer.prototype;
        Object.assign(window, {drawn: 0, mend: () => (Mixer.prototype.show = show), banners: new Set()});
        Mixer.prototype.show = function (update) {
            for (const until = performance.now() + 400; performance.now() < until; );
            window.drawn++;
            show.call(this, update);
        };
        const watcher = new MutationObserver(() => banners.add(document.title));
        watcher.observe(document.head, {subtree: true, childList: true});
    }""")
    wait_for(lambda: page.evaluate("drawn") > 4)
    drawn = page.evaluate("drawn")
    console.post(["set", "crossfader", "-0.5"])
    console.reads("crossfader", "-0.5")
    assert page.evaluate("drawn") - drawn < 20  # over 40 had queued by then
    page.evaluate("void mend()")
    page.evaluate("""() => {
        const {parse} = JSON;
        window.mend = () => (JSON.parse = parse);
        JSON.parse = (text) => ((update) => ({...update, time: update.time - 2.5}))(parse(text));
    }""")
    wait_for(lambda: page.evaluate("banners.has('Behind · rt-hpss')"))
    page.evaluate("void mend()")
    expect(page.get_by_role("alert")).to_be_hidden()
