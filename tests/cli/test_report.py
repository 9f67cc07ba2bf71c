import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

import bayeslife as bl


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    def picture_text(self):
        pictures = [
            base64.b64decode(own.removeprefix("data:image/svg+xml;base64,")) for own in self.addresses
        ]
        return " ".join(text for picture in pictures for text in ElementTree.fromstring(picture).itertext())


def test_an_alta_spreadsheet_becomes_a_report_with_b10_at_use(shell, shared):
    data = bl.read(shared / "data" / "public" / "alt_device_a.csv")
    book = openpyxl.Workbook()
    book.active.append(["Device A"])
    book.active.append(["Number in State", "State F or S", "State End Time (hr)", "Temperature (K)"])
    for count, failed, time, stress in zip(data.count, data.failed, data.time, data.stress, strict=True):
        book.active.append([count, "F" if failed else "S", time, stress + 273.15])
    book.save("alta.xlsx")
    line = "fit alta.xlsx --model lognormal --link arrhenius --use 283.15 --report out.html"
    answer, page = shell.json(line)["answers"]["B10"], Page("out.html")
    in_celsius = bl.fit(bl.Accelerated(bl.LogNormal(), link=bl.Arrhenius("C"), use=10), data, seed=2)
    assert answer["median"] == pytest.approx(in_celsius.life_quantile(0.1).median(), 0.02)
    for words in (
        answer["text"],
        "use level, 283.15 K",
        "165 units: 33 failed",
        f"bayeslife {line}",
        "numpy",
    ):
        assert words in page.text
    assert len(page.addresses) == 6
    assert "life (hours)" in page.picture_text()


def test_users_text_stays_text_and_the_page_repeats(shell):
    name, cause = "<i>{{7*7}}&.csv", r"_<script>$\x$ 摩耗"
    Path(name).write_text(Path("causes.csv").read_text().replace(",a", f",{cause}"), encoding="utf-8")
    line = ["fit", name, "--by-cause", "--model=exponential", "--draws=300", "--report=out.html"]
    warned = shell.ok(line).err
    first, page = Path("out.html").read_bytes(), Page("out.html")
    assert not page.tags & {"script", "i", "link"}
    assert name in page.text
    assert f"rate[{cause}]" in page.text
    assert f"cause {cause} alone" in page.picture_text()
    assert warned.removeprefix("Warning: ").strip() in page.text
    shell.ok(line)
    assert Path("out.html").read_bytes() == first


@pytest.mark.parametrize(
    ("line", "pictures"), [("--example planes", 3), ("plain.csv --model exponential --prior scale=50", 3)]
)
def test_a_report_leaves_out_the_plots_that_do_not_apply(shell, line, pictures):
    shell.ok(f"fit {line} --draws 1000 --report out.html")
    assert len(Page("out.html").addresses) == pictures


def test_a_rejected_fit_leaves_an_earlier_report_alone(shell):
    Path("out.html").write_text("earlier")
    shell.error("fit plain.csv --step 3 --report out.html")
    assert Path("out.html").read_text() == "earlier"


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
def test_a_report_shows_one_interval(shell, side):
    answer = shell.json(f"fit plain.csv --side {side} --report out.html")["answers"]["B10"]["text"]
    page, claim = Page("out.html"), answer.partition("probability it is ")[2].removesuffix(".")
    assert f"95% {'equal-tailed' if side == 'both' else 'one-sided'}: {claim} " in page.picture_text()
    assert "HPD" not in page.text + page.picture_text()


@pytest.mark.parametrize(("family", "shown"), [("weibull", False), ("exponential", True)])
def test_a_reports_tables_have_a_rate_only_if_it_is_a_failure_rate(shell, family, shown):
    shell.ok(f"fit plain.csv --model {family} --report out.html")
    assert (">rate</th>" in Path("out.html").read_text(encoding="utf-8")) == shown
