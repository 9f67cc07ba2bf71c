"""What we write reads back unchanged."""

import csv
import io

from hypothesis import given
from hypothesis import strategies as st

import bayeslife as bl
from bayeslife.data.files.writing import write_csv

AWKWARD = [
    "=1+1",
    "'=1",
    "''",
    "-",
    "@a",
    "+5",
    "NA",
    "#REF!",
    "Total",
    "1.0",
    "a,b",
    'a"b',
    "a\rb",
    "a\nb",
    "'quoted'",
    "e\u0301",
]


@st.composite
def life_data(draw):
    rows = draw(st.integers(1, 5))

    def column(elements):
        return draw(st.lists(elements, min_size=rows, max_size=rows))

    time = column(st.floats(1e-12, 1e18) | st.just(1.234))
    labels = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8", exclude_categories=["Cc", "Lu"]))
    return bl.LifeData(
        time,
        [True, *column(st.booleans())[1:]],
        count=column(st.integers(1, 10**11)),
        cause=["wear", *column(labels)[1:]],
        group=column(labels.filter(str.strip)),
        stress=column(st.floats(-300, 1e6)),
        last_seen=[t * share for t, share in zip(time, column(st.sampled_from([0.5, 1])), strict=True)],
        entry=[t * share for t, share in zip(time, column(st.sampled_from([0, 0.25])), strict=True)],
    )


@given(life_data())
def test_any_data_reads_back_unchanged(tmp_path, data):
    write_csv(data, tmp_path / "data.csv")
    assert bl.read(tmp_path / "data.csv") == data


def test_no_cause_is_written_as_a_formula(tmp_path):
    data, stream = bl.LifeData(1, cause=AWKWARD), io.StringIO(newline="")
    write_csv(data, stream)
    stream.seek(0)
    assert not any(row["cause"].startswith(tuple("=+-@")) for row in csv.DictReader(stream))
    write_csv(data, tmp_path / "data.csv")
    assert bl.read(tmp_path / "data.csv") == data
