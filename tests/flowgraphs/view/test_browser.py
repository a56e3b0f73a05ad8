"""The page in a real browser. Screenshots are left in pytest's temporary folder."""

import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from flowgraphs.cli.main import main
from tests.viewing import receiving

CHROMIUM = shutil.which("chromium")
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
TEXTS = ["<img src=x>", "<b>bold</b>", "&amp; 21°C", *(f"lamp{n} on" for n in range(117))]
COLOURS_OF = """canvas => new Set(new Uint32Array(
    canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)).size"""

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="needs chromium")]
expect.set_options(timeout=240_000)  # a first run compiles


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder = tmp_path_factory.mktemp("air")
    (folder / "texts").write_text("\n".join(TEXTS), encoding="utf-8")
    traffic = "--waveform sensor --carrier-spread 1740 --users 60 --frames 2 --ebn0 45 --text"
    name = folder / "<i>air"
    assert not main(["transmit", str(name), *traffic.split(), "--payloads", f"{folder}/texts"])
    return name


@pytest.fixture
def page():
    """A page on which any error, or any request to another server, fails the test."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=[LOOPBACK_ONLY])
        page, faults, requests = browser.new_page(), [], []
        page.on("pageerror", lambda error: faults.append(error.message))
        page.on("console", lambda line: "net::ERR" in line.text or faults.append(line.text))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        assert not faults
        assert all(url.startswith(page.url) for url in requests)


@pytest.mark.parametrize("width", [1400, 380])
def test_the_page_shows_the_run_and_peels_a_chosen_message(page, recording, width, tmp_path):
    page.set_viewport_size({"width": width, "height": 900})
    with receiving(recording, "--linger", 600) as (_, url):
        page.goto(url)
        expect(page.locator("#state")).to_have_text("Ended")
        assert sorted(page.locator("#messages .text").all_text_contents()) == sorted(TEXTS)
        expect(page.locator("#source")).to_contain_text("<i>air")
        assert page.locator("#waterfall").evaluate(COLOURS_OF) > 200
        assert page.locator("#power").evaluate(COLOURS_OF) > 5

        page.fill("#filter", "IMG")
        page.locator("#messages button").click()
        expect(page.locator("#steps .chosen .payload")).to_have_text("<img src=x>")
        assert page.locator("main img, b, i").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        page.screenshot(path=tmp_path / "view.png", full_page=True, animations="disabled")


def test_a_paused_picture_outlasts_its_frames(page, recording):
    radio = "--waveform sensor --carrier-spread 1740 --sample-rate 250k --symbol-rate 100k"
    words = "-", "--format", "cf32", *radio.split(), "--linger", 600
    with receiving(*words, stdin=subprocess.PIPE) as (program, url):
        page.goto(url)
        program.stdin.write(recording.with_suffix(".sigmf-data").read_bytes() + bytes(8 * 150_000))
        program.stdin.flush()
        expect(page.locator("#totals")).to_contain_text(f"{len(TEXTS)} messages")
        page.click("#play")
        paused = page.locator("#waterfall").evaluate("canvas => canvas.toDataURL()")
        program.stdin.write(bytes(8 * 75_000 * 40))
        program.stdin.close()
        expect(page.locator("#state")).to_have_text("Ended")
        assert page.locator("#waterfall").evaluate("canvas => canvas.toDataURL()") == paused
        page.fill("#filter", "bold")
        page.locator("#messages button").click()
        expect(page.locator("#steps .chosen .payload")).to_have_text("<b>bold</b>")


def test_a_clicked_message_stays_under_the_pointer(page, recording):
    radio = "--waveform sensor --carrier-spread 1740 --sample-rate 250k --symbol-rate 100k"
    air = recording.with_suffix(".sigmf-data").read_bytes() + bytes(8 * 150_000)
    with receiving("-", "--format", "cf32", *radio.split(), stdin=subprocess.PIPE) as (
        program,
        url,
    ):
        page.goto(url)
        program.stdin.write(air)
        program.stdin.flush()
        expect(page.locator("#totals")).to_contain_text(f"{len(TEXTS)} messages")
        rows = page.locator("#messages button")
        rows.nth(2).hover()
        listed = rows.all_text_contents()
        program.stdin.write(air)
        program.stdin.flush()
        expect(page.locator("#totals")).to_contain_text(f"{2 * len(TEXTS)} messages")
        rows.nth(2).click()
        assert rows.all_text_contents() == listed
        assert page.locator("#messages .chosen").text_content() == listed[2]


def test_no_level_reads_minus_zero(page, recording):
    levels = """async () => {
        const { decibels } = await import("./drawing.js");
        return [decibels(-0.3), decibels(-0.04, 1), decibels(-0.6)];
    }"""
    with receiving(recording, "--linger", 600) as (_, url):
        page.goto(url)
        assert page.evaluate(levels) == ["0 dB", "0.0 dB", "-1 dB"]


def test_the_controls_work_and_the_page_outlives_the_receiver(page, recording):
    with receiving(recording, "--linger", 600) as (_, url):
        page.goto(url)
        expect(page.locator("#state")).to_have_text("Ended")
        page.locator("#position").fill("0")
        while page.locator("#span").text_content() != "0.019 s":
            page.click("#closer")
            page.wait_for_timeout(100)
        page.locator("#position").fill("0")
        expect(page.locator("#position")).to_have_value("0")
        page.wait_for_timeout(1000)
        page.locator("#power").click(position={"x": 50, "y": 50})
        expect(page.locator("#peel-title")).to_contain_text("bursts from 0.000 s")
        page.click("#play")
        expect(page.locator("#state")).to_have_text("Replaying")
    expect(page.locator("#play")).to_be_disabled()
    assert page.locator("#waterfall").evaluate(COLOURS_OF) > 200
