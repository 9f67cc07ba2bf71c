"""Record a release's public behaviour in a new folder of tests/release, for the tests there to hold.

Run it with the release first on the path, and commit the folder:

    PYTHONPATH=../release python scripts/pin_release.py format_1 --commit a966753

interface.json  public names and signatures, returned objects, flags and JSON keys
results.json    what the release answered from each saved result
studies.json    what each study gave
files.zip       the saved results and the checkpoints

The cases are in tests/release/cases.py. A folder is never rewritten: that would pin today's behaviour.
"""

import argparse
import contextlib
import json
import math
import shutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np

import bayeslife as bl

TESTS = Path(__file__).resolve().parents[1] / "tests"
sys.path.insert(0, str(TESTS))

from release import cases, checkpoints, observations  # noqa: E402

DRAWS = 256  # few, so that the files are small
LEVELS = {"low": 0.025, "median": 0.5, "high": 0.975}
LINE = 160  # characters up to which an entry of a record stays on one line


def interface() -> dict:
    return {
        "names": {name: observations.declaration(name) for name in observations.public_names()},
        "examples": {name: list(bl.datasets.load(name).changes) for name in bl.datasets.names()},
        "returned": {name: observations.layout(call()) for name, call in cases.RETURNED.items()},
        "flags": {command: observations.flags(command) for command in cases.COMMANDS},
        "json": {name: observations.json_keys(line) for name, line in cases.JSON_LINES.items()},
    }


def saved_result(name: str, fit: cases.Fit) -> dict:
    """Fit and save, and record what the file answers."""
    path = Path("results", f"{name}.nc")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bl.BayesLifeWarning)
        bl.fit(fit.model, fit.data(), seed=1, **{"draws": DRAWS, **(fit.options or {})}).save(path)
    posterior = bl.load(path)
    warned = [str(warning.message) for warning in caught]
    return {
        "labels": list(posterior.labels),
        "priors": posterior.priors,
        "warnings": [note for note in posterior.notes if note in warned],
        "data": observations.data_of(posterior),
        "diagnostics": observations.diagnostics(posterior),
        "evidence": observations.evidence(posterior),
        "predictions": observations.predictions(posterior),
        "quantities": {
            label: {
                "fingerprint": observations.fingerprint(quantity),
                "moments": observations.moments(quantity),
                "quantiles": quantiles(quantity, posterior.diagnostics.ess),
            }
            for label, quantity in observations.quantities(posterior).items()
        },
        "draws": observations.dataset_layout(posterior.draws),
        "arviz": observations.arviz_layout(posterior),
        "pymc": observations.pymc_layout(posterior) if name in cases.TO_PYMC else None,
    }


def quantiles(quantity: bl.Quantity, ess: float) -> dict:
    """Each quantile, between those that lie two Monte Carlo errors of its level to either side."""
    found = {}
    for name, level in LEVELS.items():
        margin = 2 * math.sqrt(level * (1 - level) / ess)
        levels = np.clip([level - margin, level, level + margin], 0, 1)
        found[name] = quantity.quantile(levels).tolist()
    return found


def study(name: str, arguments: dict) -> dict:
    """Leave a finished checkpoint, and one that holds every other chunk."""
    finished, half = Path("finished", f"{name}.json"), Path("half_finished", f"{name}.json")
    found = bl.study(**arguments, checkpoint=finished)
    shutil.copy(finished, half)
    chunks = checkpoints.chunks_of(finished)
    checkpoints.replace_chunks(half, {key: sums for key, sums in chunks.items() if int(key) % 2 == 0})
    return {
        "layout": observations.layout(found),
        "values": {variable: own.values.ravel().tolist() for variable, own in found.data_vars.items()},
    }


def as_json(value: object, indent: str = "") -> str:
    """JSON with short entries on one line, to be read by people."""
    text = json.dumps(value)
    if len(text) <= LINE or not isinstance(value, dict):
        return text
    inner = indent + " "
    entries = [f"{inner}{json.dumps(key)}: {as_json(own, inner)}" for key, own in value.items()]
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("name", help="of the new folder")
    parser.add_argument("--commit", required=True, help="of the release, for the record")
    options = parser.parse_args()
    folder = TESTS / "release" / options.name
    if folder.exists():
        parser.error(f"{options.name} is pinned already. Give another name.")
    print(f"Pinning bayeslife {bl.__version__} from {Path(bl.__file__).parent}")
    warnings.simplefilter("ignore", bl.BayesLifeWarning)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        cases.write_files(scratch)
        for kind in ("results", "finished", "half_finished"):
            Path(kind).mkdir()
        records = {
            "interface": interface(),
            "results": {"results": {name: saved_result(name, fit) for name, fit in cases.SAVED.items()}},
            "studies": {"studies": {name: study(name, own) for name, own in cases.STUDIES.items()}},
        }
        folder.mkdir()
        origin = {"version": bl.__version__, "commit": options.commit}
        for name, record in records.items():
            (folder / f"{name}.json").write_text(as_json(origin | record) + "\n")
        with zipfile.ZipFile(folder / "files.zip", "w") as archive:
            for path in sorted(Path().glob("*/*")):
                archive.writestr(zipfile.ZipInfo(path.as_posix()), path.read_bytes(), zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    main()
