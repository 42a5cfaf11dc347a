"""The report, in headless Chromium."""

import json
import os
import shutil

import numpy as np
import pytest

import synthetic
from ddesem.cli import main

webdriver = pytest.importorskip("selenium.webdriver")

MARKUP = "</script></pre><img src=x.png onerror=\"document.title='run'\"><!-- $script &amp;"
TAUS = np.arange(50, 201) / 100


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        pytest.skip("chromium and chromedriver are not on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in ("headless disable-gpu disable-quic no-first-run disable-background-networking "
                 "disable-component-update disable-sync disable-dev-shm-usage").split():
        options.add_argument(f"--{flag}")
    options.add_argument(f"--user-data-dir={tmp_path_factory.mktemp('profile')}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(service=webdriver.chrome.service.Service(driver), options=options) as it:
        yield it


def complaints(browser):
    """The console's messages, except those from the browser's own start page."""
    return [entry for entry in browser.get_log("browser")
            if not entry["message"].startswith("chrome://")]


def report(folder, **layout):
    path = synthetic.write(folder / "a.h5", **layout)
    assert main(["report", str(path), "-o", str(folder)]) == 0
    return (folder / "a.html").as_uri()


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    status, message = np.ones(22348, "i1"), np.zeros(22348, "S96")
    status[[0, 1, 200]] = 2, 2, 5
    message[:2] = b"no progress at residual 3.5e-02", b"no progress at residual 7.1e-01"
    period = np.where(status == 1, 2 + np.tile(TAUS, 148), np.nan)
    return report(tmp_path_factory.mktemp("large"), sweep={"tau": TAUS}, L=(1, 2, 5, 10),
                  m=range(4, 41), profiles=False,
                  columns={"status": status, "message": message, "period": period})


def text(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector)


def column(browser, name):
    position = text(browser, "#table th").index(name) + 1
    return text(browser, f"#table tbody td:nth-child({position})")


def click(browser, label):
    browser.find_element("xpath", f"//button[text()='{label}']").click()


def enter(browser, name, keys):
    field = browser.find_element("css selector", f"input[aria-label='Filter {name}']")
    field.clear()
    field.send_keys(keys)
    return field


def test_the_page_is_whole_and_fetches_nothing(browser, large):
    browser.get_log("performance")
    browser.get(large)
    assert text(browser, "#counts li") == ["22,345 converged", "2 diverged", "1 collapsed"]
    assert text(browser, "#model pre") == ["[equations]\ny' = -y(t - tau)"]
    assert text(browser, "#failures summary") == [
        "2 diverged: no progress at residual 3.5e-02 (and similar)",
        "1 collapsed: The solution is an equilibrium."]
    images = browser.execute_script("return [...document.images].map(i => [i.alt, i.naturalWidth])")
    assert [name for name, width in images if width > 500] == [
        "convergence", "order", "condition", "sweep", "status"]
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    fetched = {event["params"]["request"]["url"] for event in events
               if event["method"] == "Network.requestWillBeSent"
               and event["params"]["documentURL"] == large}
    assert {url for url in fetched if not url.startswith("data:")} == {large}
    assert complaints(browser) == []


def test_all_cases_sort_while_one_page_is_shown(browser, large):
    browser.get(large)
    assert text(browser, "#shown") == ["1–50 of 22,348"] and len(column(browser, "m")) == 50
    click(browser, "m")
    assert set(column(browser, "m")) == {"4"}  # As text, 10 would come first.
    click(browser, "period")
    assert column(browser, "period")[0] == "2.5"
    click(browser, "period")
    assert set(column(browser, "period")) == {"4.0"}
    click(browser, "Next")
    assert text(browser, "#shown") == ["51–100 of 22,348"]


def test_filters_combine(browser, large):
    browser.get(large)
    enter(browser, "tau", "1")
    enter(browser, "L", "2, 10")
    enter(browser, "m", "5:7")
    assert column(browser, "m") == ["5", "6", "7"] * 2
    enter(browser, "err", "<1e-7")
    assert column(browser, "m") == ["6", "7"]
    enter(browser, "status", "div")
    assert text(browser, "#shown") == ["No case matches."]
    assert enter(browser, "period", "<<").get_attribute("aria-invalid") == "true"


def test_text_from_the_file_stays_text(browser, tmp_path):
    run_file = f"[equations]\ny' = -y(t - τ)  # {MARKUP}"
    browser.get(report(
        tmp_path, sweep={"<b>τ": [1.0]}, attributes={"run_file": run_file, "command_line": MARKUP},
        columns={"status": np.array([2], "i1"), "message": np.array([MARKUP], "S96")}))
    assert text(browser, "#model pre") == text(browser, "#run pre") == [run_file]
    assert text(browser, "#run dd") == column(browser, "message") == [MARKUP]
    assert text(browser, "#failures summary") == [f"1 diverged: {MARKUP}"]
    assert column(browser, "<b>τ") == ["1.0"]
    assert text(browser, "img:not(figure img), b:not(#counts b)") == []
    assert browser.title == "a.h5 – ddesem" and complaints(browser) == []
