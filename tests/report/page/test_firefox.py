"""The page in a second browser, driven through geckodriver's WebDriver interface."""

import base64
import json
import re
import shutil
import subprocess
from http.client import HTTPConnection

import pytest

from .test_print import says

TAB = "\ue004"


@pytest.fixture(scope="module")
def firefox():
    """Sends one WebDriver command to a headless Firefox, and gives its value."""
    if not (shutil.which("firefox") and shutil.which("geckodriver")):
        pytest.skip("no firefox and geckodriver on PATH")
    command = ["geckodriver", "--host", "127.0.0.1", "--port", "0", "--websocket-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as driver:
        connection = HTTPConnection(re.search(r"127\.0\.0\.1:\d+", driver.stdout.readline())[0], timeout=120)

        def send(path, method="POST", **body):
            connection.request(method, path, json.dumps(body), {"Content-Type": "application/json"})
            reply = connection.getresponse()
            value = json.load(reply)["value"]
            assert reply.status == 200, value
            return value

        options = {
            "args": ["-headless", "--width=1280", "--height=800"],
            "prefs": {"network.dns.disabled": True},
        }
        try:
            session = send("/session", capabilities={"alwaysMatch": {"moz:firefoxOptions": options}})
            yield lambda name, **body: send(f"/session/{session['sessionId']}/{name}", **body)
            send(f"/session/{session['sessionId']}", "DELETE")
        finally:
            driver.terminate()


def test_every_printed_sheet_has_its_heading(firefox, feeder):
    pdfium = pytest.importorskip("pypdfium2")
    firefox("url", url=feeder.url)
    pdf = firefox("print", orientation="landscape", page={"width": 21, "height": 29.7}, background=True)
    sheets = [sheet.get_textpage().get_text_range() for sheet in pdfium.PdfDocument(base64.b64decode(pdf))]
    numbered = [int(found[1]) for sheet in sheets if (found := re.search(r"Sheet \d+ of (\d+)", sheet))]
    assert len(sheets) - 2 >= len(numbered) == numbered[0]  # the figures run over several sheets
    assert all(says(sheet, f"Departure from {feeder.instance.call.port}") for sheet in sheets)
    assert "not an approved loading computer" in sheets[-1]


def test_the_top_bar_leaves_the_page_where_it_is(firefox, feeder):
    def run(script):
        return firefox("execute/sync", script=f"return {script}", args=[])

    def click(selector):
        origin = run(f"document.querySelector('{selector}')")
        steps = [{"type": "pointerMove", "origin": origin, "x": 0, "y": 0}]
        steps += [{"type": kind, "button": 0} for kind in ("pointerDown", "pointerUp")]
        firefox("actions", actions=[{"type": "pointer", "id": "mouse", "actions": steps}])

    def press(key):
        steps = [{"type": kind, "value": key} for kind in ("keyDown", "keyUp")]
        firefox("actions", actions=[{"type": "key", "id": "keyboard", "actions": steps}])

    firefox("url", url=feeder.url)
    bay = "document.querySelectorAll('.bay')[4]"
    run(f"{bay}.scrollIntoView({{ block: 'center' }})")
    top = run(f"{bay}.getBoundingClientRect().top")
    for action, argument in ((click, "#moments label"), (click, "#search"), (press, "0"), (press, TAB)):
        action(argument)
        assert run(f"{bay}.getBoundingClientRect().top") == pytest.approx(top, abs=2), argument
    assert run("[document.querySelector('#moments :checked').value, document.activeElement.id]") == [
        "arrival",
        "print",
    ]
