"""The table of docs/speed.md. Run it with nothing else running:

pip install -e ".[benchmark]" && python benchmarks/run.py [part ...]
"""

import argparse
import importlib
import os

PARTS = ("against_peers", "against_pymc", "growth", "studies")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=PARTS, help=f"any of {', '.join(PARTS)}")
    parts = parser.parse_args().parts
    # One core each. This must come before NumPy is loaded.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="agg")
    print("| Measure | Ours against theirs | Result | Limit / aim | |\n|---|---|---|---|---|")
    for part in parts:
        for row in importlib.import_module(part).rows():
            print(row, flush=True)
