"""The console in Chromium, against the real program on a real JACK server."""

import json
import os
import re
import shutil
from contextlib import contextmanager
from dataclasses import dataclass

from console.client import Client
from harness import JackServer, Program, wait_for
from playwright.sync_api import Page, expect, sync_playwright

LAPTOP, PHONE = {"width": 1366, "height": 650}, {"width": 375, "height": 667}
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
MISFITS = """(selector) => [...document.querySelectorAll(selector)].filter((control) => {
    const {left, top, right, bottom, width, height} = control.getBoundingClientRect();
    const under = document.elementFromPoint(left + width / 2, top + height / 2);
    const reached = control.ariaDisabled == "true" ? under?.contains(control) : control.contains(under);
    const decks = control.closest(".decks")?.getBoundingClientRect().bottom ?? innerHeight;
    const fits = right <= innerWidth && bottom <= decks + 1 && Math.min(width, height) >= 28;
    return !control.closest("[hidden]") && !(reached && fits);
}).map((control) => control.dataset.control ?? control.textContent)"""
CUT = """(elements) => elements.filter((element) => {
    const text = document.createRange();
    text.selectNodeContents(element);
    const spare = element.getBoundingClientRect().width - text.getBoundingClientRect().width;
    return element.checkVisibility() && spare < -0.01;
}).map((element) => element.textContent)"""
expect.set_options(timeout=30_000)


@dataclass
class Console:
    jack: JackServer
    program: Program
    page: Page

    @property
    def client(self):
        return Client(self.program, "console at")

    def address(self, words):
        return re.search(r"http\S+", wait_for(lambda: self.program.said(words))[0])[0]

    def control(self, id):
        return self.page.locator(f'[data-control="{id}"]')

    def reads(self, id, text):
        expect(self.control(id)).to_have_attribute("aria-valuetext", text)

    def press(self, name, within=None):
        scope = self.page.get_by_role("region", name=within) if within else self.page
        scope.get_by_role("button", name=name, exact=True).click()

    def post(self, *orders):
        return json.loads(self.client.ask("/orders", json.dumps(orders))[1])

    def first_update(self):
        return self.client.update()

    def grip(self, id):
        """The middle of a slider's travel, and the length of that in pixels."""
        box = self.control(id).locator(".body").bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, max(box["width"], box["height"])

    def drag(self, id, right=0, down=0):
        x, y, length = self.grip(id)
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + right * round(length), y + down * round(length), steps=2)
        self.page.mouse.up()

    def touch(self, *steps):
        """Each step is where every finger is, 40 ms after the last by the events' own clock."""
        cdp, down = self.page.context.new_cdp_session(self.page), False
        start = self.page.evaluate("Date.now() / 1000")
        for index, fingers in enumerate(steps):
            kind = "touchEnd" if not fingers else "touchMove" if down else "touchStart"
            points = [{"x": x, "y": y, "id": id} for id, (x, y) in enumerate(fingers)]
            event = {"type": kind, "touchPoints": points, "timestamp": start + 0.04 * index}
            cdp.send("Input.dispatchTouchEvent", event)
            down = bool(fingers)
        cdp.detach()

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})
        self.page.evaluate("new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)))")

    def cut(self):
        """The labels and values that are wider than their room."""
        return self.page.locator(".label, .value, main button, h3, h4, th, td").evaluate_all(CUT)

    def misfits(self, selector="main .control, nav button"):
        """The controls that are out of view, covered, or too small for a finger."""
        self.page.evaluate("new Promise((go) => requestAnimationFrame(() => requestAnimationFrame(go)))")
        return self.page.evaluate(MISFITS, selector)


@contextmanager
def opened(folder, *arguments, method=("--method", "median")):
    with JackServer() as jack, sync_playwright() as playwright:
        homes = {f"XDG_{kind}_HOME": str(folder / ".home") for kind in ("CONFIG", "DATA", "CACHE")}
        env = os.environ | homes | {"JACK_DEFAULT_SERVER": jack.name, "HOME": str(folder / ".home")}
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        with Program(*arguments, "--console-port", 0, *method, env=env) as program:
            console = Console(jack, program, browser.new_page(viewport=LAPTOP, has_touch=True))
            console.page.goto(console.address("console at"))
            yield console
            browser.close()
