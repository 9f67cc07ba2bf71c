"""The table of docs/speed.md. Run it with nothing else running:

pip install -e ".[benchmark]" && python benchmarks/run.py [group ...]

The table goes to standard output. Rows that fail or miss their limits are then listed on standard error.
"""

import argparse
import importlib
import os
import sys
import warnings
from pathlib import Path

from timing import attempt

GROUPS = [
    name
    for name in ("against_peers", "against_pymc", "own_models", "growth", "studies")
    if Path(__file__).with_name(f"{name}.py").exists()
]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("groups", nargs="*", default=GROUPS, help=f"any of {', '.join(GROUPS)}")
    groups = parser.parse_args().groups
    if unknown := set(groups) - set(GROUPS):
        parser.error(f"There is no group {unknown.pop()}. Choose from {', '.join(GROUPS)}.")
    # One core each. This must come before NumPy is loaded.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="agg")
    print("| Measure | Figures | Result |\n|---|---|---|")
    rows = []
    for group in groups:
        with warnings.catch_warnings(action="ignore"):
            for row in attempt(rows_of, group):
                print(row, flush=True)
                rows.append(row)
    for row in rows:
        if row.shortfall:
            print(f"{row.measure}: {row.shortfall}", file=sys.stderr)
    return int(any(not row.passed for row in rows))


def rows_of(group):
    yield from importlib.import_module(group).rows()


if __name__ == "__main__":
    sys.exit(main())
