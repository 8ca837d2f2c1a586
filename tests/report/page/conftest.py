import shutil
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import pytest
from example_ships import write_booklet
from small_ships import at, barge, case

from jaxstow.formats.config import read_rules
from jaxstow.formats.plans import recorded_plan
from jaxstow.formats.read import read_instance
from jaxstow.formats.stability import with_stability
from jaxstow.model.call.making import make_call
from jaxstow.model.cargo.box import ASHORE, HIGH_CUBE_HEIGHT_MM, Overhang
from jaxstow.model.cargo.imdg import Hazard
from jaxstow.model.generate import generate
from jaxstow.model.instance import Instance, Plan
from jaxstow.reference.judge import judge
from jaxstow.report.html import write_page

PORTS = "DEHAM NLRTM BEANR GBFXT FRLEH ESALG ESVLC ITGOA GRPIR EGPSD SAJED AEJEA LKCMB SGSIN"
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]


class Written(NamedTuple):
    instance: Instance
    plan: Plan
    url: str


@pytest.fixture(scope="package")
def tab():
    api = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("no chromium on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", *OFFLINE]
        ).new_page()


@pytest.fixture(scope="package")
def write(tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("pages"), count()

    def written(instance, plan, history=()):
        path = folder / f"{next(numbers)}.html"
        write_page(path, instance, plan, judge(instance, plan), history)
        return Written(instance, plan, path.as_uri())

    return written


@pytest.fixture
def show(tab, write):
    """Opens a written page, or a plan's. Fails the test on a script error or a request for any other file."""
    errors, requests, urls = [], set(), set()
    listeners = {
        "pageerror": lambda error: errors.append(error),
        "console": lambda message: errors.append(message.text),
        "request": lambda request: requests.add(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def opened(*given, width=1280):
        url = (given[0] if len(given) == 1 else write(*given)).url
        urls.add(url)
        tab.set_viewport_size({"width": width, "height": 800})
        tab.goto(url)
        return tab

    yield opened
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not errors and requests == urls


@pytest.fixture
def printed():
    """Prints a page, and gives the text of each sheet."""
    pdfium = pytest.importorskip("pypdfium2")

    def sheets(page, paper="A4"):
        pdf = pdfium.PdfDocument(page.pdf(format=paper, prefer_css_page_size=True))
        return [" ".join(sheet.get_textpage().get_text_range().split()) for sheet in pdf]

    return sheets


@pytest.fixture(scope="package")
def call(write):
    """The barge at A. OFF leaves the hold under LID; ACID and OXID came in too close together."""
    mixed = (Hazard("8", un_number="2794"), Hazard("2.1", subsidiary=("6.1",), un_number="1950"))
    arrival, _ = case(
        barge(),
        at((0, 0, 0), 20, 9, aboard=True, id="OFFU1112345", port="A", imdg="3"),
        at((1, 0, 0), 20, 9, aboard=True, id="OXID", port="A", imdg="5.1"),
        at((0, 0, 2), 20, 9, aboard=True, id="LID", port="B"),
        at((2, 1, 0), 40, 26, aboard=True, id="OOLU4293959", port="C", type_code="42G1", hazards=mixed),
        at(ASHORE, 20, 9, id="NEWU0012345", port="B", pin=(4, 0, 0)),
        at(ASHORE, 20, 3, id="NEWU1234500", port="C"),
        at(ASHORE, 20, 4, id="NEWU9912345", port="C"),
        rules=read_rules("ship"),
    )
    slots = {"LID": (2, 0, 0), "NEWU1234500": (5, 0, 0), "NEWU9912345": (5, 1, 1)}  # the last is in mid-air
    return write(make_call(arrival, "A", block=["0060184"]), Plan(slots))


@pytest.fixture(scope="package")
def feeder(write, tmp_path_factory):
    """A generated ship with a stability file at a call, with 14 ports and cargo of every kind."""
    instance, plan = generate(
        rules=read_rules("ship"), teu=500, fill=0.7, ports=PORTS.split(), dangerous=0.08
    )
    folder = tmp_path_factory.mktemp("booklet")
    write_booklet(folder, instance.vessel)
    special = [
        {"overhang": Overhang(top=300)},
        {"details": {"empty": "yes"}},
        {"height_mm": HIGH_CUBE_HEIGHT_MM},
        {"hazards": (Hazard("3", subsidiary=("6.1", "8")), Hazard("9", limited_quantity=True))},
    ]
    boxes = [replace(box, **special[n]) if n < len(special) else box for n, box in enumerate(instance.boxes)]
    forward = [replace(box, slot=plan.slots[box.id]) if plan.slots[box.id][0] < 8 else box for box in boxes]
    first = next(box.port for box in forward if box.slot)
    at_call = make_call(
        with_stability(replace(instance, boxes=tuple(forward)), folder / "stability.toml"), first
    )
    return write(at_call, Plan({box.id: plan.slots[box.id] for box in at_call.to_load}))


@pytest.fixture(scope="package")
def sailed(write, data):
    paths = data / "staf/OOCL-BEIJING.staf.txt", data / "baplie/v20_lbct.edi"
    return write(*recorded_plan(read_instance(*paths), *paths))
