"""The admin map in headless Chromium, driven with the mouse and the keyboard."""

import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.actions.action_builder import ActionBuilder

from .client import wait_until

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--no-proxy-server",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


def find_program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    assert found, f"{names[0]} is not installed"
    return found


class MapPage:
    """Places on the map are in pixels from its middle, rightwards and upwards."""

    def __init__(self):
        options = webdriver.ChromeOptions()
        options.binary_location = find_program("chromium", "chromium-browser")
        for flag in FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else []):
            options.add_argument(flag)
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        self.driver = webdriver.Chrome(service=Service(find_program("chromedriver")),
                                       options=options)
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": 1340, "height": 800, "deviceScaleFactor": 1, "mobile": False})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def open(self, server, view="", wait=True):
        """`view` is "?collection=NAME", "#zoom/x/y" or both. Planar zoom 0 is a unit a pixel."""
        self.leave()
        self.driver.get(f"{server.admin_url}/{view}")
        if wait:
            wait_until(lambda: self.text("#coverage-count"), "the first survey")

    def leave(self):
        """Returns the errors on the console, such as exceptions and breaches of the policy."""
        self.driver.get("about:blank")
        return [entry["message"] for entry in self.driver.get_log("browser")
                if entry["source"] != "network"]

    def script(self, body, *arguments):
        return self.driver.execute_script(body, *arguments)

    def texts(self, selector):
        """Of the elements that are shown."""
        return self.script("return [...document.querySelectorAll(arguments[0])]"
                           ".filter(e => e.checkVisibility()).map(e => e.textContent)", selector)

    def text(self, selector):
        return "".join(self.texts(selector))

    def expect(self, selector, part):
        try:
            wait_until(lambda: part in self.text(selector))
        except AssertionError:
            raise AssertionError(f"no {part!r} in {selector}: {self.text(selector)!r}") from None

    def element(self, selector):
        return self.driver.find_element("css selector", selector)

    def choose(self, value):
        self.element(f"[value={value}] + span").click()

    def fill(self, selector, text):
        self.element(selector).clear()
        self.element(selector).send_keys(text)

    def _mouse(self, place):
        frame = self.element("#map").rect
        actions = ActionBuilder(self.driver, duration=0)
        actions.pointer_action.move_to_location(frame["x"] + frame["width"] // 2 + place[0],
                                                frame["y"] + frame["height"] // 2 - place[1])
        return actions

    def move(self, place):
        self._mouse(place).perform()

    def press(self, place):
        actions = self._mouse(place)
        actions.pointer_action.pointer_down()
        actions.perform()

    def release(self, place):
        actions = self._mouse(place)
        actions.pointer_action.pointer_up()
        actions.perform()

    def drag(self, start, end):
        self.press(start)
        self.release(end)

    def ask(self, place):
        """Clicks, and returns the verdict."""
        self.script("document.getElementById('result').replaceChildren()")
        self.drag(place, place)
        return wait_until(lambda: self.text("#verdict"), "a verdict")

    def is_painted(self, canvas, place, reach=1):
        return self.script("""
            const [id, [x, y], reach] = arguments, canvas = document.getElementById(id);
            return canvas.getContext('2d').getImageData(
                canvas.width / 2 + x - reach, canvas.height / 2 - y - reach, 2 * reach, 2 * reach
            ).data.some((value) => value > 0);""", canvas, place, reach)
