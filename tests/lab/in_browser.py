"""The page in Chromium, against the real command. `make test-lab` runs these."""

import http.client
import json
import re
import shutil
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright
from typer.testing import CliRunner

from burnlab.cli.app import app

#: In milliseconds. The first round may have to compile the solvers.
PATIENCE = 180_000
QUIET = [
    "--disable-gpu",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
#: Lets a test reach the page's own connection, to send what no control would.
KEEP_SOCKET = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (text) {
    window.lastSent = [this, text];
    send.call(this, text);
};
"""
expect.set_options(timeout=PATIENCE)


@contextmanager
def serving(folder, *arguments):
    """The address of a lab, which must try no connection, print no error and heed Ctrl-C."""
    attempts, errors = folder / "attempts.log", folder / "errors.log"
    command = [sys.executable, Path(__file__).with_name("watched.py"), attempts, "lab", *arguments]
    with (
        errors.open("w") as log,
        subprocess.Popen(
            [*command, "--port", "0", "--no-open", "--json"],
            stdout=subprocess.PIPE,
            stderr=log,
        ) as process,
    ):
        try:
            line = process.stdout.readline()
            assert line, errors.read_text()
            yield json.loads(line)["url"]
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
    assert not attempts.exists(), attempts.read_text()
    assert not re.search("Traceback|Warning|Error", errors.read_text()), errors.read_text()


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    assert chromium, "These tests need chromium on the PATH."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(scope="module")
def first_look(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("lab")) as address:
        yield address


@contextmanager
def visiting(browser, address):
    """The page, which must ask only its own server, get all it asks for, and raise nothing."""
    faults = []

    def check(request):
        if not request.url.startswith((address, "data:")):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1440, "height": 1100}) as context:
        page = context.new_page()
        page.set_default_timeout(PATIENCE)
        page.add_init_script(KEEP_SOCKET)
        page.on("request", check)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.goto(address)
        shows(page, ", 1 round")
        yield page
        assert faults == []


def shows(page, words):
    expect(page.locator("[role=tabpanel][aria-busy=false]")).to_contain_text(words)


def control(within, name):
    return within.get_by_role("group", name=name, exact=True)


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()


def slide(within, name, key, to):
    control(within, name).get_by_role("slider").press(key)
    expect(control(within, name).locator("output")).to_have_text(to)


def pick(page, within, name, option):
    control(within, name).locator(".v-select__slot").click()
    press(page.locator(".menuable__content__active"), option, "option")


def assert_run_repeats(page, folder):
    """Download the scenario, and look for the page's sentence and main table in what run prints."""
    press(page, "Side by side", "tab")
    expect(page.locator(".mechanism").first).to_be_visible()
    shown = [page.locator(".finding").inner_text(), page.locator(".context").inner_text()]
    for card in page.locator(".mechanism").all():
        surplus, interval, burned, floor, gain = card.locator("dd").all_inner_texts()
        name = card.locator("h3").inner_text().removesuffix("not ranked")
        shown.append(" ".join([name, surplus, interval, burned, gain, floor]))
    press(page, "Scenario", "tab")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    download.value.save_as(file := folder / download.value.suggested_filename)
    result = CliRunner().invoke(app, ["run", str(file), "--out", str(folder / "out")])
    printed = " ".join(result.stdout.split())
    assert [line for line in shown if " ".join(line.split()) not in printed] == [], result.output
    return file.read_text()


def test_choose_play_and_download_what_run_repeats(browser, first_look, tmp_path):
    with visiting(browser, first_look) as page:
        press(page, "Step")
        shows(page, "16 bidders, 2 rounds.")
        press(page, "lottery")
        slide(page, "Items", "ArrowLeft", "3")
        slide(page, "c", "ArrowRight", "2.25")
        slide(page, "r", "Home", "0")
        pick(page, page, "Values", "uniform")
        slide(control(page, "Group 2"), "Bidders", "ArrowLeft", "3")
        shows(page, "15 bidders, 1 round.")
        press(page, "▶")
        shows(page, re.compile(r"15 bidders, \d+ rounds"))
        press(page, "❚❚")
        press(page, "Reset")
        shows(page, "15 bidders, 1 round.")
        for _ in range(3):
            press(page, "Step")
        shows(page, "15 bidders, 4 rounds.")
        shows(page, "first-price is not ranked")
        shows(page, "finding none is no proof")
        saved = assert_run_repeats(page, tmp_path)
    for key in ("items = 3", "c = 2.25", "r = 0", '"uniform"', "rounds = 4"):
        assert key in saved
    assert "lottery" not in saved


def test_own_files_one_bidder_and_text_that_stays_text(browser, own, markup, tmp_path):
    with serving(tmp_path, own) as address, visiting(browser, address) as page:
        # The user's rule fails with a third bidder. The page says so, and recovers.
        slide(control(page, "Group 2"), "Bidders", "ArrowRight", "1")
        expect(page.get_by_role("alert")).to_contain_text("<b>too many</b>")
        press(page, "Step")
        expect(page.get_by_role("button", name="Step")).to_be_disabled()
        slide(control(page, "Group 2"), "Bidders", "ArrowLeft", "0")
        expect(page.get_by_role("button", name="Step")).to_be_enabled()
        shows(page, "2 bidders, 1 round")

        expect(page.locator(".mechanism h3").last).to_contain_text(markup)
        expect(page.locator(".group h2").first).to_have_text(markup)
        press(page, "Be one bidder", "tab")
        figures = page.locator(".outcome .large")  # worth, burn and utility: she has 10 against 6
        expect(figures).to_have_text(["10", "6", "4"])
        shows(page, "no proof that none exists")
        before = page.locator(".you").get_attribute("style")
        slide(page, f"Your report for {markup}", "Home", "0")
        expect(figures).to_have_text(["0", "0", "0"])
        assert page.locator(".you").get_attribute("style") != before
        pick(page, page, "Mechanism", markup)
        expect(figures).to_have_text(["10", "10", "0"])
        press(page, "Try the best lie found")
        expect(figures).to_have_text(["10", re.compile(r"^6"), re.compile(r"^(4|3\.99\d)$")])

        press(control(page, "Mechanisms"), "vcg")
        press(control(page, "Mechanisms"), markup)
        expect(page.get_by_role("alert")).to_contain_text("no mechanism is chosen")
        press(control(page, "Mechanisms"), "vcg")
        pick(page, control(page, markup), "Strategy", "no-regret")
        press(page, "Tables", "tab")
        shows(page, "not reviewed")
        press(page, "Test whether play has settled")
        expect(page.get_by_role("tabpanel")).not_to_contain_text("not reviewed")
        assert_run_repeats(page, tmp_path)
        assert page.locator("img[src=x]").count() == 0
        page.get_by_role("button", name="▶").click()  # closing the page must end the play


def test_the_server_heeds_no_value_beyond_a_control(browser, first_look):
    resend = """data => {
        const message = JSON.parse(lastSent[1]);
        message.content.data = data;
        lastSent[0].send(JSON.stringify(message));
    }"""
    with visiting(browser, first_look) as page:
        # This slider is Mesa's, which would take any number. It says how many rounds a Step plays.
        page.locator(".v-card").get_by_role("slider").last.press("ArrowRight")
        page.wait_for_function("""lastSent[1].includes('"v_model":3')""")
        for state in ({"max": 500}, {"v_model": 101}):
            page.evaluate(resend, {"method": "update", "state": state, "buffer_paths": []})
        press(page, "Step")
        shows(page, "16 bidders, 4 rounds.")
        press(page, "Step")
        press(page, "Scenario", "tab")  # which is heard only once the steps are over
        shows(page, "repeats the 7 rounds")


def status(address, path="/", **headers):
    with closing(http.client.HTTPConnection(urlsplit(address).netloc)) as connection:
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status


def test_a_foreign_host_or_origin_is_refused(first_look):
    assert urlsplit(first_look).hostname == "127.0.0.1"
    assert status(first_look) == 200
    assert status(first_look, Host="other.invalid") == 403
    assert status(first_look, Origin="http://other.invalid") == 403
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
    path = "/jupyter/api/kernels/k/channels?session_id=s"
    assert status(first_look, path, Origin=first_look.rstrip("/"), **upgrade) == 101
    assert status(first_look, path, Origin="http://other.invalid", **upgrade) == 403


def test_a_missing_asset_is_not_fetched(first_look):
    """`serving` fails if the server so much as looks up a name."""
    assert status(first_look, "/_solara/cdn/requirejs@2.3.6/require.js") == 200
    assert status(first_look, "/_solara/cdn/absent@1.0.0/absent.js") == 404
