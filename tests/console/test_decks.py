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


def test_the_tempo_dialog_shows_the_track_s_own_tempo_its_taps_and_a_reset(console):
    page, bpm, dialog = console.page, deck(console, "B").locator(".bpm"), console.page.get_by_role("dialog")
    console.post(["set", "b.pitch", "10"])
    bpm.click()
    expect(dialog.get_by_role("textbox")).to_have_value("131")
    expect(dialog).to_contain_text("it plays at 144.1 BPM")
    page.keyboard.type("87,5\n")
    expect(bpm).to_have_text(re.compile("96.[23] BPM"))
    for query, found in (("87.5", 1), ("131", 0), ("", 3)):
        console.post(["search", query])
        wait_for(lambda found=found: console.first_update()["list"]["found"] == found)
    console.post(["set", "b.pitch", "0"], ["set", "b.play", "on"])
    bpm.click()
    page.evaluate("""() => new MutationObserver(() => (window.counted ||= / of 4/.test(taps.textContent)))
        .observe(taps, {childList: true})""")
    wait_for(lambda: console.press("Tap") or page.evaluate("window.counted"))
    console.post(["set", "b.grid.bpm", "90"])
    console.press("Reset")
    expect(dialog.get_by_role("textbox")).to_have_value("131")
    console.press("Close")
    console.post(["set", "b.play", "off"])


def place(console, letter):
    return console.first_update()["playheads"][letter]["seconds"]


def test_off_air_a_click_jumps_and_a_paused_waveform_follows_the_mouse(console):
    console.control("a.seek").click()
    expect(console.page.locator("#notice")).to_contain_text("deck A is on air")
    console.control("b.seek").click()
    wait_for(lambda: place(console, "b") == pytest.approx(8, abs=0.05))
    box, mouse = console.control("b.jog").bounding_box(), console.page.mouse
    mouse.move(x := box["x"] + 900, y := box["y"] + 9)
    mouse.down()
    mouse.move(x - box["width"] / 4, y, steps=3)
    mouse.up()
    wait_for(lambda: place(console, "b") == pytest.approx(10, abs=0.06))


def test_a_pad_is_cleared_by_a_button_that_says_so_and_undo_brings_it_back(console):
    pad, lit = console.control("b.hot_cue_2"), re.compile(r"\bon\b")
    pad.click()
    wait_for(lambda: console.first_update()["tracks"]["b"]["cues"][2])
    console.press("Deck B clear a hot cue")
    pad.dblclick()
    expect(pad).not_to_have_class(lit)
    console.press("Deck B undo hot cue")
    expect(pad).to_have_class(lit)
    assert console.first_update()["tracks"]["b"]["cues"][2] == pytest.approx(place(console, "b"))
    console.press("More")
    console.page.locator('[data-fold="b.track"] summary').click()
    expect(console.control("b.clear.hot_cue_2")).to_have_text("clear hot cue 2")
    console.press("More")


def test_enter_loads_the_spare_deck_and_the_rest_of_a_double_click_presses_nothing(console):
    page, name = console.page, deck(console, "B").locator(".name")
    console.press("Tracks")
    page.get_by_role("searchbox").press_sequentially("moe\n")
    expect(name).to_have_text("Song c")
    page.reload()
    console.press("Tracks")
    expect(page.locator("#track-rows tr")).to_have_count(3)
    box = page.get_by_role("button", name="Load Song b on deck B").bounding_box()
    page.evaluate(
        """() => document.addEventListener("pointerdown", () => (window.presses = ++window.presses || 1))"""
    )
    cdp, start = page.context.new_cdp_session(page), page.evaluate("Date.now() / 1000")
    for count in (1, 2):  # The events' own clock says that they are one double-click.
        for kind in ("mousePressed", "mouseReleased"):
            event = {
                "type": kind,
                "x": box["x"] + 9,
                "y": box["y"] + 9,
                "button": "left",
                "clickCount": count,
            }
            cdp.send("Input.dispatchMouseEvent", event | {"timestamp": start + 0.2 * count})
        expect(name).to_have_text("Song b")
        expect(page.locator("#tracks")).to_be_hidden()
    assert page.evaluate("presses") == 1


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
    assert console.first_update()["list"]["found"] == 4, "another page has a search of its own"
    for size in ({"width": 1280, "height": 620}, LAPTOP):
        console.page.set_viewport_size(size)
        assert console.misfits(f'{IN_REACH}, [data-control="crossfader"]') == []
    console.press("Close")


def test_all_fits_a_laptop_and_a_tablet_and_play_and_the_faders_fit_a_phone(console):
    console.page.set_viewport_size(PHONE)
    assert console.misfits(f'{IN_REACH}, [data-control="crossfader"]') == []
    console.press("Tracks")
    assert console.misfits("#track-rows button") == console.cut() == []
    console.press("Close")
    console.post(*(["set", id, "-12.5"] for id in ("b.eq.low", "b.volume", "b.pitch", "headphones.gain")))
    console.reads("b.pitch", "-12.5 %")
    for size in ((1024, 690), (768, 950), (962, 601), (1280, 800), (1280, 620), LAPTOP.values()):
        console.resize(*size)
        assert console.misfits() == console.cut() == [], size


@pytest.mark.parametrize("size", [(844, 390), (375, 553), (962, 570)])
def test_on_a_small_screen_a_swipe_scrolls_and_moves_nothing(console, size, request):
    def values():
        return {id: value for id, value in console.first_update()["values"].items() if id != "tempo"}

    page, before = console.page, values()
    request.addfinalizer(lambda: console.resize(*LAPTOP.values()))
    console.resize(*size)
    assert console.misfits(".master .control") == console.cut() == []
    assert page.locator(".master").evaluate("(row) => row.scrollWidth == row.clientWidth")
    for id in ("master.gain", "swap", "a.harmonic.filter.sweep", "b.volume"):
        console.control(id).evaluate("(control) => control.scrollIntoView({block: 'center'})")
        box = console.control(id).bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + 0.8 * box["height"]
        console.touch(*([(x + right, y - up)] for right, up in ((0, 0), (7, 4), (12, 24), (16, 60))), [])
    assert page.locator(".decks").evaluate("(decks) => decks.scrollTop") > 0
    page.evaluate("import('./link.js').then((link) => link.send('presets'))")  # It follows any earlier order.
    assert values() == before
    if size[1] < 560:
        expect(deck(console, "B").locator("h4:visible")).to_have_text(["B Channel", "B Music", "B Drums"])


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
