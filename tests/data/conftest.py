import pytest


@pytest.fixture
def table(tmp_path):
    """Writes a text file, whose lines are given with ` / ` between them."""

    def write(text, name="data.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text.replace(" / ", "\n") + "\n", encoding=encoding)
        return tmp_path / name

    return write
