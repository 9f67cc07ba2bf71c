"""A write that fails, however it fails, loses nothing."""

import errno
import os

import numpy as np
import pytest

import bayeslife as bl
from bayeslife.atomic import replacing
from bayeslife.data.files.writing import write_csv


@pytest.mark.parametrize(
    ("mishap", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "Disk full"), bl.BayesLifeError)],
)
def test_the_earlier_file_survives_a_mishap(tmp_path, mishap, raised):
    path = tmp_path / "data.csv"
    path.write_text("earlier")

    def write_half():
        with replacing(path) as temporary:
            temporary.write_text("half")
            raise mishap

    with pytest.raises(raised):
        write_half()
    assert path.read_text() == "earlier"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_permissions_and_links_are_those_of_a_plain_write(tmp_path):
    plain, path, link = (tmp_path / name for name in ("plain", "data.csv", "link.csv"))
    plain.touch()
    write_csv(bl.LifeData(1), path)
    assert path.stat().st_mode == plain.stat().st_mode
    path.chmod(0o600)
    link.symlink_to(path)
    write_csv(bl.LifeData(2), link)
    assert (path.stat().st_mode & 0o777, bl.read(path)) == (0o600, bl.LifeData(2))


@pytest.mark.parametrize(("name", "message"), [("", "is a folder"), ("none/data.csv", "folder exists")])
def test_an_impossible_path_is_refused(tmp_path, name, message):
    with pytest.raises(bl.BayesLifeError, match=message):
        write_csv(bl.LifeData(1), tmp_path / name)


def test_a_write_that_the_system_cuts_short(tmp_path):
    resource = pytest.importorskip("resource")
    path, limits = tmp_path / "data.csv", resource.getrlimit(resource.RLIMIT_FSIZE)
    write_csv(bl.LifeData(1), path)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(bl.BayesLifeError, match="earlier file is unchanged"):
            write_csv(bl.LifeData(np.arange(1, 5000)), path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (list(tmp_path.iterdir()), bl.read(path)) == ([path], bl.LifeData(1))


def test_the_file_changes_only_when_the_block_ends(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    with replacing(path) as temporary:
        temporary.write_text("later")
        assert (path.read_text(), temporary.suffix) == ("earlier", ".html")
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "later")
