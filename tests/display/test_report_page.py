"""`bl.report`, as a file and in a browser."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

import bayeslife as bl

RATE = stats.gamma(5, scale=1 / 462)  # the exact posterior of the case "plain"
# It runs in a page around the report, which itself allows no script.
PROBE = """<iframe src="report.html" style="width: {width}px; height: 900px; border: 0" onload="
  const page = this.contentDocument, root = page.documentElement;
  document.title = JSON.stringify({{
    heading: page.querySelector('h1').innerText,
    pictures: [...page.images].map(own => own.naturalWidth > 0 && own.width > 250),
    overflow: root.scrollWidth - root.clientWidth,
    answers: getComputedStyle(page.querySelector('.answers')).borderLeftStyle,
    fetched: this.contentWindow.performance.getEntriesByType('resource').length,
  }})"></iframe>"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "report.html"


def text_of(path):
    page = re.sub(r"<style>.*?</style>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_the_page_has_a_title_units_percentiles_a_forecast_and_a_check(fitted, path):
    options = {"title": "Seals <1>", "time_unit": "cycles", "mission": 20, "require": "B10 at least 5"}
    bl.report(fitted("plain"), path, forecast=30, periods=2, **options)
    text = text_of(path)
    assert text.startswith("Seals <1> Seals <1> Answers")
    for words in ("outlive 20 cycles", "cycles from now", "No feature of the data is surprising", "B90 *"):
        assert words in text
    met = float(re.search(r'at least 5 cycles" is met is (\S+)%', text)[1]) / 100
    assert met == pytest.approx(RATE.cdf(-np.log(0.9) / 5), abs=0.003)
    b1 = [float(own) for own in re.search(r" B1 (\S+) (\S+) (\S+)", text).groups()]
    assert b1 == pytest.approx(-np.log(0.99) / RATE.ppf([0.5, 0.975, 0.025]), 0.005)
    assert "HPD" not in text


def test_remedies_are_in_pythons_terms(fitted, path):
    bl.report(fitted("shifted steps"), path, interval="hpd")
    assert "give step=" in text_of(path)
    assert "--step" not in text_of(path)
    assert "equal-tailed" not in text_of(path)


def test_a_model_that_does_not_fit_is_warned_of_first(path):
    data = bl.LifeData(np.random.default_rng(1).normal(100, 5, 40))
    with pytest.warns(bl.BayesLifeWarning, match="does not reproduce"):
        bl.report(bl.fit(bl.Exponential(), data, seed=1), path)
    assert "Read this first The model does not reproduce" in text_of(path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayeslife.BayesLifeWarning")
def test_every_kind_of_model_has_a_report(any_fit, path):
    step = 1 if any_fit.source.problem.structure.covariates.changes is None else None
    bl.report(any_fit, path, step=step)
    assert path.read_text(encoding="utf-8").count("<img") >= 3
    assert " nan" not in text_of(path)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"p": 10}, "write 0.1"),
        ({"mission": -1}, "above 0"),
        ({"require": "B10 is good"}, "at least"),
        ({"require": 5}, "at least"),
        ({"stress": 3}, "needs a link"),
        ({"interval": "hdi"}, "eti, hpd"),
        ({"forecast": 0}, "above 0"),
    ],
)
def test_bad_options_write_nothing(fitted, path, options, words):
    with pytest.raises(bl.BayesLifeError, match=words):
        bl.report(fitted("plain"), path, **options)
    assert not path.exists()


def test_it_takes_a_posterior_and_writes_no_pdf(fitted, path):
    with pytest.raises(bl.BayesLifeError, match=r"result of bl\.fit"):
        bl.report(fitted("plain").data, path)
    with pytest.raises(bl.BayesLifeError, match=r"\.html"):
        bl.report(fitted("plain"), path.with_suffix(".pdf"))


@pytest.fixture
def browser(tmp_path):
    """Runs headless Chromium on a file. It is optional, except in CI."""
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")

    def run(page, *options):
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        quiet += ["--disable-gpu", "--disable-quic", "--no-first-run"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium does not start as root otherwise
            quiet.append("--no-sandbox")
        command = [program, "--headless", f"--user-data-dir={tmp_path / 'profile'}", *quiet]
        done = subprocess.run(
            [*command, *options, page.as_uri()], capture_output=True, text=True, timeout=120
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayeslife.BayesLifeWarning")
def test_a_browser_shows_every_picture_within_the_width_of_a_phone_or_a_desktop(fitted, path, browser):
    title = "<img src=x> 摩耗 & $x$"
    bl.report(fitted("two stresses"), path, title=title, forecast=10)
    for width in (390, 1200):
        (probe := path.with_name("probe.html")).write_text(PROBE.format(width=width))
        page = browser(probe, "--allow-file-access-from-files", "--dump-dom")
        seen = json.loads(html.unescape(re.search(r"<title>(.*)</title>", page)[1]))
        assert seen == {
            "heading": title,
            "pictures": [True] * 9,
            "overflow": 0,
            "answers": "solid",
            "fetched": 0,
        }
    browser(path, "--window-size=1200,2000", f"--screenshot={path.with_suffix('.png')}")
    pixels = imread(path.with_suffix(".png"))[1000:, :, :3]
    assert (np.abs(pixels - [0, 0.447, 0.698]).max(axis=-1) < 0.05).sum() > 500  # the blue of the first curve
