"""The console with stems that are separated ahead, and with a track's own."""

from console.bench import LAPTOP, PHONE, opened
from harness import wait_for
from library import save
from playwright.sync_api import expect
from sounds import noise
from stem_files import stem_folder, tones

VIOLET_SHARE = """(canvas) => {
    const {data} = canvas.getContext("2d").getImageData(0, canvas.height - 1, canvas.width, 1);
    return data.filter((red, at) => at % 4 == 0 && red == 0xb9 && data[at + 2] == 0xff).length / canvas.width;
}"""


def test_every_track_has_parts_and_the_waveform_shows_what_is_stored(tmp_path):
    stems = tones(4, 16000)
    save(tmp_path / "1 plain.wav", noise(64000), 16000)
    stem_folder(tmp_path / "2 sung", {"vocals": stems["vocals"], "accompaniment": stems["other"]}, 16000)
    stem_folder(tmp_path / "3 whole", stems, 16000)
    with opened(tmp_path, "play", tmp_path, "--paused", method=()) as console:
        page = console.page
        expect(page.locator(".part:visible .label")).to_have_text(["bass", "vocals", "other"] * 2)
        overview = page.locator(".overview canvas").first
        wait_for(lambda: overview.evaluate(VIOLET_SHARE) > 0.95, 300)
        expect(console.control("a.part.vocals.mute")).to_have_attribute("aria-busy", "false")
        for deck in "ab":
            wait_for(lambda deck=deck: console.post(["load", deck, 2, True]) == [{}])
        page.get_by_role("button", name="Deck B vocals mute").click()
        expect(console.control("b.part.vocals.mute")).to_have_attribute("aria-pressed", "true")
        for size in (LAPTOP, {"width": 1280, "height": 620}, {"width": 1024, "height": 690}):
            page.set_viewport_size(size)
            assert console.misfits() == [], size
        page.set_viewport_size(PHONE)
        assert console.misfits('[data-control$=".play"], .fader') == []
        console.post(["set", "a.method", "median"])
        wait_for(lambda: overview.evaluate(VIOLET_SHARE) == 0)
