"""Workers, clusters, checkpoints and the progress bar. None of them may change a figure."""

import errno
import io
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import bayeslife as bl
from bayeslife import priors, progress
from bayeslife.studies import checkpoint, workers
from bayeslife.studies import study as module

SETTINGS = {
    "model": bl.Weibull(),
    "scheme": bl.TypeII(8),
    "units": 12,
    "truth": {"shape": 2, "scale": 3},
    "quantities": ["shape"],
    "methods": ["eti"],
    "replications": 1020,
    "draws": 500,
    "seed": 5,
}
SMALL = {"replications": 5, "workers": 1}


def run(**options):
    return bl.study(**SETTINGS | options)


@pytest.fixture(scope="module")
def expected():
    return run(workers=1)


@pytest.fixture
def chunks(monkeypatch):
    """The numbers of the chunks that get run. The one that `interrupt` names is cut short by Ctrl-C, once."""
    score = module.score_chunk

    class Log(list):
        interrupt = None

    def logged(design, options, number, size):
        if number == log.interrupt:
            log.interrupt = None
            raise KeyboardInterrupt
        log.append(number)
        return score(design, options, number, size)

    log = Log()
    monkeypatch.setattr(module, "score_chunk", logged)
    return log


def test_two_workers_change_nothing(expected):
    xr.testing.assert_identical(run(workers=2), expected)


def test_the_seed_decides_the_result():
    first = run(**SMALL, seed=np.random.default_rng(5))
    xr.testing.assert_identical(first, run(**SMALL))
    assert not first.equals(run(**SMALL, seed=6))


def test_only_a_long_study_starts_workers(monkeypatch):
    started, clock = [], [0.0]

    def elsewhere(count, tasks):
        started.append((count, list(tasks)))
        return ((key, None) for key in tasks)

    def lasting(seconds):
        return dict.fromkeys(range(6), lambda: clock.append(clock[-1] + seconds))

    monkeypatch.setattr(workers, "_on_processes", elsewhere)
    monkeypatch.setattr(workers, "perf_counter", lambda: clock[-1])
    monkeypatch.setattr("joblib.cpu_count", lambda: 4)
    assert len(list(workers.Workers(None, None).run(lasting(0.2)))) == 6
    assert not started
    assert len(list(workers.Workers(None, None).run(lasting(2)))) == 6
    assert started == [(4, [1, 2, 3, 4, 5])]


def test_a_dead_worker_is_one_clear_error():
    with pytest.raises(bl.BayesLifeError, match="worker process died"):
        list(workers.Workers(2, None).run(dict.fromkeys(range(2), lambda: os._exit(1))))


@pytest.mark.slow
@pytest.mark.parametrize("as_file", [True, False], ids=["script", "-c"])
def test_workers_need_no_main_guard(as_file, tmp_path, expected):
    text = "from bayeslife import TypeII, Weibull, study\n"
    text += f"print(study(**{SETTINGS!r}, workers=2)['length'].item())"
    (tmp_path / "script.py").write_text(text)
    command = [sys.executable, "script.py"] if as_file else [sys.executable, "-c", text]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200, check=True)
    assert (float(done.stdout), done.stderr) == (expected["length"].item(), "")


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")

    def start(**options):
        quiet = {
            "host": "127.0.0.1",
            "dashboard_address": None,
            "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
        }
        started.append(distributed.LocalCluster(n_workers=2, threads_per_worker=1, **quiet, **options))
        started.append(distributed.Client(started[-1], set_as_default=False))
        return started[-1]

    started = []
    yield start
    for own in reversed(started):
        own.close()


def test_a_dask_cluster_changes_nothing(cluster, expected):
    client = cluster(processes=False, protocol="tcp://")
    xr.testing.assert_identical(run(client=client), expected)
    with pytest.raises(bl.BayesLifeError, match="Give only one"):
        run(client=client, workers=2)


@pytest.mark.slow
def test_a_lost_dask_worker_changes_nothing(cluster, expected, monkeypatch, tmp_path):
    client, score, mark = cluster(processes=True), module.score_chunk, tmp_path / "died"

    def dying(design, options, number, size):
        if number == 1 and not mark.exists():
            mark.touch()
            os._exit(1)
        return score(design, options, number, size)

    monkeypatch.setattr(module, "score_chunk", dying)
    xr.testing.assert_identical(run(client=client), expected)
    assert mark.exists()


def test_an_interrupted_study_resumes_with_nothing_lost(chunks, expected, tmp_path):
    path, chunks.interrupt = tmp_path / "study.json", 3
    with pytest.raises(KeyboardInterrupt):
        run(workers=1, checkpoint=path)
    assert list(json.loads(path.read_text())["chunks"]) == ["0", "1", "2"]
    xr.testing.assert_identical(run(workers=1, checkpoint=path), expected)
    xr.testing.assert_identical(run(workers=1, checkpoint=str(path), seed=None), expected)
    assert chunks == [0, 1, 2, 3, 4]
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_write_that_fails_leaves_the_earlier_checkpoint(failure, chunks, monkeypatch, tmp_path):
    path, chunks.interrupt, write = tmp_path / "study.json", 1, Path.write_text
    options = {"workers": 1, "replications": 260, "checkpoint": path}
    with pytest.raises(KeyboardInterrupt):
        run(**options)
    earlier = path.read_bytes()

    def half_written(self, text):
        write(self, text[:100])
        raise failure

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_text", half_written)
        with pytest.raises(bl.BayesLifeError if isinstance(failure, OSError) else KeyboardInterrupt):
            run(**options)
    assert path.read_bytes() == earlier
    assert list(tmp_path.iterdir()) == [path]
    xr.testing.assert_identical(run(**options), run(**options | {"checkpoint": None}))


def test_infinite_sums_survive_a_checkpoint(tmp_path):
    found = []
    for _ in range(2):
        with pytest.warns(bl.BayesLifeWarning, match="does not exist"):
            found.append(run(**SMALL, quantities=["scale"], checkpoint=tmp_path / "study.json"))
    xr.testing.assert_identical(*found)


@pytest.mark.parametrize(
    "other",
    [
        {"model": bl.Weibull(shape=priors.Gamma(2, 1.00000001))},
        {"scheme": bl.TypeII(9)},
        {"units": 13},
        {"truth": {"shape": 2, "scale": 3.0000001}},
        {"inspections": [1, 2]},
        {"quantities": ["B10"]},
        {"methods": ["hpd"]},
        {"estimator": "median"},
        {"given": "failure_in_each_step"},
        {"replications": 6},
        {"prob": 0.9},
        {"draws": 600},
        {"seed": 6},
    ],
    ids=lambda other: next(iter(other)),
)
def test_the_checkpoint_of_another_study_is_rejected(other, tmp_path):
    path = tmp_path / "study.json"
    options = SMALL | {"model": bl.Weibull(shape=priors.Gamma(2, 1)), "checkpoint": path}
    run(**options)
    earlier = path.read_bytes()
    with pytest.raises(bl.BayesLifeError, match=rf"another study, which differs in {next(iter(other))}\."):
        run(**options | other)
    assert path.read_bytes() == earlier


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: "time,status\n1,failed\n", "not the checkpoint"),
        (lambda text: text[:-20], "damaged"),
        (lambda text: text.replace("[5.0,", "[4.0,"), "damaged"),
    ],
)
def test_a_foreign_or_damaged_file_is_rejected_and_kept(spoil, message, tmp_path):
    path = tmp_path / "study.json"
    run(**SMALL, checkpoint=path)
    path.write_text(spoiled := spoil(path.read_text()))
    with pytest.raises(bl.BayesLifeError, match=message):
        run(**SMALL, checkpoint=path)
    assert path.read_text() == spoiled


@pytest.mark.parametrize("name", ["missing/study.json", "."])
def test_an_unwritable_checkpoint_is_rejected_before_any_work(name, chunks, tmp_path):
    with pytest.raises(bl.BayesLifeError, match=r"Cannot write|is a folder"):
        run(**SMALL, checkpoint=tmp_path / name)
    assert not chunks


def test_a_checkpoint_is_written_on_the_way(monkeypatch, tmp_path):
    """So a process that is killed outright keeps its work too."""
    path, clock = tmp_path / "study.json", [time.monotonic()]
    monkeypatch.setattr(checkpoint, "monotonic", lambda: clock[0])
    record = checkpoint.Checkpoint(path, {})
    record.resume(1, True, [])
    clock[0] += 2
    record.add(0, np.ones(2))
    assert json.loads(path.read_text())["chunks"] == {"0": [1, 1]}


@pytest.mark.parametrize("terminal", [True, False])
def test_the_bar_shows_only_on_a_terminal(terminal, monkeypatch, capsys):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_PATIENCE", 0)
    run(**SMALL)
    assert ("5 of 5" in stream.getvalue()) == terminal
    assert not stream.getvalue().split("\r")[-2:][0].strip()
    assert not capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="reads the state of processes from /proc")
def test_workers_end_when_their_parent_is_terminated():
    script = """
import multiprocessing, time
from bayeslife.studies.workers import Workers
for _ in Workers(2, None).run({0: lambda: None, 1: lambda: time.sleep(100), 2: lambda: time.sleep(100)}):
    print(*(child.pid for child in multiprocessing.active_children()), flush=True)
"""

    def running(pid):
        try:
            return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
        except OSError:
            return False

    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as parent:
        children = parent.stdout.readline().split()
        assert [running(pid) for pid in children] == [True, True]
        parent.terminate()
    deadline = time.monotonic() + 60
    while any(map(running, children)) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not any(map(running, children))
