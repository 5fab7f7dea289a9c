"""The console in Chromium, against the real program on a real JACK server. All share one of each."""

import json
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import soundfile
from console.bench import LAPTOP, opened
from harness import RATE, listen, probe, wait_for
from library import ffmpeg
from playwright.sync_api import expect
from sounds import decibels, song, tone

from rt_hpss.console.descriptions import describe
from rt_hpss.core.parameters import Parameter, button
from rt_hpss.session.parameters import session_parameters

MARKUP = "<img src=x onerror=alert(1)> & co"


@pytest.fixture(scope="module")
def shared_console(tmp_path_factory):
    """Deck A is a live input, and deck B a file."""
    folder = tmp_path_factory.mktemp("console")
    soundfile.write(file := folder / f"{MARKUP}.wav", song(4), RATE)
    ffmpeg("-i", file, "-metadata", "artist=Zoë", "-metadata", "INITIALKEY=8A", folder / "next.flac")
    (folder / "broken.mp3").write_text("words")
    flags = ["--deck", "1,2", "--deck", file, "--tracks", folder, "--tablet", "127.0.0.1"]
    with opened(folder, "live", *flags) as console:
        yield console


@pytest.fixture
def console(shared_console):
    page, faults = shared_console.page, []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: "Content Security" in message.text and faults.append(message.text),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    expect(shared_console.control("crossfader")).to_be_visible()
    expect(page.get_by_role("alert")).to_be_hidden()
    yield shared_console
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert not faults


def test_a_drag_changes_the_sound_and_a_double_tap_resets(console):
    x, y, _ = console.grip("a.harmonic.gain")
    console.touch([(x, y)], [])  # far from the cap: if that jumped, the drag would end at silence
    for id in ("a.harmonic.gain", "a.percussive.gain"):
        console.drag(id, down=0.5)
        console.reads(id, "-12 dB")
    audio = tone(440, 0.7)
    assert decibels(probe(console.jack, audio)[RATE // 2 :], audio) == pytest.approx(-12, abs=0.1)
    console.touch([(x, y)], [], [(x, y)], [])
    console.reads("a.harmonic.gain", "0 dB")
    console.control("a.percussive.gain").press("Delete")


def test_three_fingers_work_three_controls(console):
    (x1, y1, length), (x2, y2, _) = console.grip("b.harmonic.eq.low"), console.grip("b.percussive.eq.low")
    swap = console.control("swap").bounding_box()
    third = swap["x"] + 20, swap["y"] + 20
    console.touch([(x1, y1), (x2, y2), third], [(x1, y1 + 3 * length), (x2, y2 - 3 * length), third], [])
    console.reads("b.harmonic.eq.low", "-∞ dB")
    console.reads("b.percussive.eq.low", "6 dB")
    expect(console.control("swap")).to_have_attribute("aria-pressed", "true")
    console.control("swap").press("Space")
    expect(console.control("swap")).to_have_attribute("aria-pressed", "false")


def test_the_keyboard_steps_types_and_resets(console):
    tempo = console.page.get_by_role("slider", name="tempo")
    console.post(
        ["set", "auto_tempo", "off"], ["set", "tempo", "120"]
    )  # it may have followed an earlier sound
    console.reads("tempo", "120 BPM")
    for key, shown in (("ArrowUp", "121"), ("PageDown", "111"), ("Shift+ArrowRight", "111.1")):
        tempo.press(key)
        console.reads("tempo", f"{shown} BPM")
    tempo.press("Enter")
    console.page.keyboard.type("9\n")
    expect(console.page.get_by_role("dialog")).to_contain_text("give a number from 40")
    console.page.keyboard.type("8,5\n")
    console.reads("tempo", "98.5 BPM")
    tempo.press("Delete")
    console.reads("tempo", "120 BPM")


def test_tab_and_enter_reach_the_folded_controls(console):
    console.control("a.harmonic.mute").press("Tab")
    expect(console.control("a.harmonic.solo")).to_be_focused()
    console.page.locator("#open-more").press("Enter")
    console.page.locator('[data-fold="a.harmonic.filter"] summary').press("Enter")
    expect(console.control("a.harmonic.filter.resonance")).to_be_visible()
    for key in ("Tab", "End", "Escape"):
        console.page.keyboard.press(key)
    console.reads("a.harmonic.filter.resonance", "1")
    expect(console.page.locator("#more")).to_be_hidden()


def test_a_deck_shows_its_method_and_only_that_method_s_options(console):
    page = console.page
    options = page.locator('[data-fold="b.median"]:visible, [data-fold="b.hpnmf"]:visible').locator("summary")
    console.press("median", within="Deck B")
    expect(options).to_have_text(["median"])
    expect(console.control("b.dictionary")).to_be_hidden()
    page.get_by_label("Deck B method").select_option("hpnmf")
    expect(options).to_have_text(["hpnmf"])
    expect(page.locator(".method")).to_have_text(["median", "hpnmf, universal"])
    expect(console.control("b.dictionary")).to_be_visible()
    page.get_by_label("Deck B method").select_option("median")
    console.press("More")


def test_click_to_learn_binds_a_real_cc_and_the_fader_follows_it(console):
    fader = console.control("a.percussive.gain")
    console.press("MIDI learn")
    assert console.misfits("header button") == []
    console.control("a.percussive.mute").click()
    fader.click()
    expect(fader).to_have_class(re.compile("listening"))
    listen(console.jack, 0.4, midi=[(500 * step, (0xB0, 74, 127 - step)) for step in range(8)])
    expect(fader).to_have_attribute("data-bound", re.compile("74"))
    sweep = [*range(120, 128), *range(127, -1, -1)]
    listen(console.jack, 0.4, midi=[(100 * step, (0xB0, 74, value)) for step, value in enumerate(sweep)])
    console.reads("a.percussive.gain", "-∞ dB")
    cap, (_, middle, length) = fader.locator(".cap").bounding_box(), console.grip("a.percussive.gain")
    assert cap["y"] + cap["height"] / 2 == pytest.approx(middle + length / 2, abs=1)
    console.press("Forget")
    console.press("Forget it")
    expect(fader).not_to_have_attribute("data-bound", re.compile(""))
    console.press("Done")
    expect(console.control("a.percussive.mute")).to_have_attribute("aria-pressed", "false")
    fader.press("End")
    console.reads("a.percussive.gain", "0 dB")


def test_a_file_deck_plays_with_its_playhead_meters_and_both_colours(console):
    deck = console.page.get_by_role("region", name="Deck B")
    expect(deck.locator(".name")).to_contain_text(MARKUP)
    assert console.page.locator("img").count() == 0
    console.drag("b.seek", right=0.3)
    console.reads("b.seek", "0:01 of 0:04")
    console.press("Deck B loop")
    console.press("Deck B play")
    expect(deck.get_by_role("meter").last).to_have_attribute("aria-valuenow", re.compile(r"^-[12]?\d$"))
    console.reads("b.seek", re.compile("0:0[023] of"))
    expect(deck.locator(".bpm")).to_have_text(re.compile(r"\d BPM"))
    row = "canvas => [...canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data]"
    red, _, blue, _ = np.reshape(deck.locator(".screen canvas").evaluate(row), (-1, 4)).T
    assert (red > blue + 60).any()
    assert (blue > red + 60).any()
    console.press("Deck B cue")
    expect(console.control("b.play")).to_have_attribute("aria-pressed", "false")
    for id, text in (("latency", "10.6 ms"), ("load", re.compile(r"\d+%")), ("dropouts", re.compile(r"\d"))):
        expect(console.page.locator(f"#{id}")).to_have_text(text)


def test_the_list_is_searched_and_a_deck_on_air_asks_first(console):
    page, name = console.page, console.page.get_by_role("region", name="Deck B").locator(".name")
    console.press("Deck B loop")
    console.press("Deck B play")
    console.press("Tracks")
    page.get_by_role("searchbox").fill("ZOE 8a")
    expect(page.locator("#track-rows td")).to_have_text(["b", "Zoë", "next", "", "8A", "0:04", ""])
    for answer, loaded in (("Cancel", MARKUP), ("Load", "next.flac")):
        console.press("Load next on deck B")
        console.press(answer)
        expect(name).to_contain_text(loaded)
    expect(console.control("b.play")).to_have_attribute("aria-pressed", "false")
    console.press("Tracks")
    page.get_by_role("searchbox").fill("")
    expect(page.locator("#track-rows .played")).to_contain_text(MARKUP)
    console.press("Load broken on deck B")
    expect(page.locator("#notice")).to_contain_text("broken.mp3: it is not audio")
    expect(name).to_have_text("next.flac")
    answers = console.post(*(["load", "b", wrong, True] for wrong in (3, -1, "/etc/passwd")))
    assert all("error" in answer for answer in answers)


def test_a_page_that_goes_away_lets_go_of_the_button_that_its_key_held_and_of_no_other(console):
    def speed():  # by a stream of its own, which then closes
        return console.first_update()["playheads"]["b"]["speed"]

    console.post(*(["set", f"b.{id}", "on"] for id in ("repeat", "play")))
    with console.page.context.browser.new_context(viewport=LAPTOP) as other:
        (page := other.new_page()).goto(console.page.url)
        page.get_by_role("button", name="Deck B nudge forward").focus()
        page.keyboard.down("Space")
        wait_for(lambda: speed() == 1.03)
        page.wait_for_timeout(500)
        assert speed() == 1.03
    wait_for(lambda: speed() == 1)
    console.post(*(["set", f"b.{id}", "off"] for id in ("repeat", "play")))


def test_a_recording_ends_with_its_full_path_and_one_that_is_deleted_or_fails_has_a_banner(console):
    def folder(number):
        line = wait_for(lambda: console.program.said("recording into")[number:])[0]
        return Path(line.partition("into ")[2].strip())

    page, alarm = console.page, console.page.get_by_role("alert")
    console.press("record")
    wait_for((folder(0) / "master.wav").exists)
    shutil.rmtree(folder(0))
    expect(alarm).to_contain_text(f"deleted or moved from {folder(0)}; the rest goes into a new folder")
    console.press("Dismiss")
    expect(alarm).to_be_hidden()
    expect(page.locator("#recorded")).to_contain_text(re.compile("0:(?!00)"))
    console.press("record")
    expect(page.locator("#notice")).to_contain_text(f" in {folder(1) / 'master.wav'}")
    expect(page.locator("#recorded")).to_be_hidden()
    assert soundfile.info(folder(1) / "master.wav").duration >= 1
    shutil.rmtree(parent := folder(1).parent)
    parent.touch()
    console.press("record")
    expect(alarm).to_contain_text("cannot record into")
    console.resize(375, 553)
    assert console.misfits("header button") == []
    console.resize(*LAPTOP.values())
    console.press("Dismiss")


def test_on_a_phone_the_crossfader_stays_in_reach_and_a_swipe_presses_nothing(console, request):
    page, play = console.page, console.control("b.play")
    request.addfinalizer(lambda: page.set_viewport_size(LAPTOP))
    page.set_viewport_size({"width": 375, "height": 667})
    header, decks = (page.locator(part).bounding_box() for part in ("header", ".decks"))
    assert header["y"] + header["height"] <= decks["y"]
    console.press("Deck B loop")
    console.press("Deck B play")
    box = play.bounding_box()
    x, y = box["x"] + 9, box["y"] + 9
    console.touch([(x, y)], [(x, y - 30)], [(x, y - 60)], [])
    expect(console.control("crossfader")).to_be_in_viewport(ratio=1)
    page.wait_for_timeout(400)
    expect(play).to_have_attribute("aria-pressed", "true")
    for id, right, down in (("b.volume", 0, 20), ("b.trim", 20, 0)):
        (cap := console.control(id).locator(".cap")).evaluate(
            "(cap) => cap.scrollIntoView({block: 'center'})"
        )
        x, y = (cap.bounding_box()[edge] + 9 for edge in "xy")
        console.touch(*([(x + step * right, y + step * down)] for step in range(3)), [])
        expect(console.control(id)).not_to_have_attribute("aria-valuetext", "0 dB")
        console.control(id).press("Delete")
    play.tap()
    expect(play).to_have_attribute("aria-pressed", "false")
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_preset_brings_settings_back(console):
    console.control("b.harmonic.reverb.send").press("End")
    console.press("Presets")
    console.page.get_by_label("Preset name").fill("wash")
    console.press("Save")
    expect(console.page.locator("#notice")).to_contain_text("saved the preset wash")
    console.press("Close")
    console.control("b.harmonic.reverb.send").press("Home")
    console.reads("b.harmonic.reverb.send", "0")
    console.press("Presets")
    console.post(["set", "master.gain", "-3"])
    console.press("wash")
    console.reads("b.harmonic.reverb.send", "1")
    expect(console.page.locator("#notice")).to_contain_text(re.compile("wash; these stayed: master gain$"))
    for name in ("Presets", "Delete wash", "Delete it"):
        console.press(name)
    expect(console.page.locator("#preset-list")).to_have_text("None yet.")
    console.press("Close")


def test_the_main_controls_fit_laptops_and_tablets(console):
    for width, height in ((1024, 690), (768, 950), (1280, 620), LAPTOP.values()):
        console.page.set_viewport_size({"width": width, "height": height})
        assert console.misfits() == [], (width, height)
        assert console.page.evaluate("document.documentElement.scrollHeight") == height


def test_every_parameter_appears_even_those_that_the_page_has_never_heard_of(console, request):
    shown = [button("panic", "stop"), button("b.brake", "stop slowly")]
    folded = [Parameter(f"{owner}.phaser.rate", 0, 9, 1, "Hz", MARKUP) for owner in ("a.harmonic", "master")]
    first = console.first_update()
    first["layout"]["parameters"] += map(describe, shown + folded)
    page = console.page
    request.addfinalizer(lambda: (page.unroute("**/updates"), page.reload()))
    page.route("**/updates", lambda route: route.abort())
    page.reload()
    # This stream stays open, since the page drops what it has not drawn when one ends.
    page.evaluate(
        """(line) => {
            const start = (stream) => stream.enqueue(new TextEncoder().encode(line));
            window.fetch = async () => new Response(new ReadableStream({ start }));
        }""",
        json.dumps(first) + "\n",
    )
    for parameter in shown:
        expect(page.locator(f'main [data-control="{parameter.id}"]')).to_be_visible()
    assert page.locator('[data-control*="phaser"]').count() == 0
    page.locator("details").evaluate_all("folds => folds.forEach((fold) => (fold.open = true))")
    ids = sorted(parameter.id for parameter in (*session_parameters([False, True]), *shown, *folded))
    expect(page.locator(".control")).to_have_count(len(ids))
    assert sorted(page.locator(".control").evaluate_all("all => all.map((c) => c.dataset.control)")) == ids


def test_a_page_gets_in_only_with_the_token_which_the_browser_then_remembers(console):
    address, page = console.address("on the tablet"), console.page
    page.goto(bare := address.partition("#")[0])
    expect(page.get_by_role("alert")).to_contain_text("wrong token")
    assert page.locator(".control").count() == 0
    page.goto(address)
    console.control("crossfader").press("PageDown")
    console.reads("crossfader", "-0.1")
    page.goto(bare)
    console.reads("crossfader", "-0.1")
    page.goto(console.address("console at").partition("#")[0] + "#from-an-old-bookmark")
    console.control("crossfader").press("Delete")
    console.reads("crossfader", "0")


def test_an_alarm_shows_a_stall_in_which_a_press_expires_and_a_release_does_not_and_lost_sound(console):
    alarm, keyboard = console.page.get_by_role("alert"), console.page.keyboard
    console.control("b.cue").press("Enter")  # The deck is now at its cue.
    keyboard.down("Enter")
    wait_for(lambda: console.first_update()["playheads"]["b"]["speed"])
    console.program.process.send_signal(signal.SIGSTOP)
    try:
        console.control("swap").dispatch_event("click")
        keyboard.up("Enter")
        expect(alarm).to_contain_text("No connection")
        assert console.misfits("header button") == []
    finally:
        console.program.process.send_signal(signal.SIGCONT)
    expect(alarm).to_be_hidden()
    wait_for(lambda: not console.first_update()["playheads"]["b"]["speed"])
    assert console.client.shown("swap") == "off"
    console.jack.stop()
    try:
        expect(alarm).to_contain_text("No sound")
    finally:
        console.jack.start()
    expect(alarm).to_be_hidden()
    expect(console.page.locator("#notice-list")).to_contain_text("the sound is back")
