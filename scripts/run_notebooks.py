"""Execute the notebooks, and fail if a cell raises or a notebook's output is unfit to commit.

python scripts/run_notebooks.py                         # all of them; the files are left alone
python scripts/run_notebooks.py --update                # also store the new outputs
python scripts/run_notebooks.py notebooks/06-stress-strength.ipynb
"""

import argparse
import json
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode

NOTEBOOKS = Path(__file__).resolve().parents[1] / "notebooks"
MOST_BYTES = 150_000
SECONDS_PER_CELL = 600
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def kernel_in(folder: Path) -> AsyncKernelManager:
    # With no folders to search, "python3" is this interpreter and not a kernel that the user installed.
    specs = KernelSpecManager(kernel_dirs=[])
    # ipykernel warns of unencrypted TCP, which is all that Windows has.
    channel = {} if sys.platform == "win32" else {"transport": "ipc", "ip": str(folder / "kernel")}
    return AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs, **channel)


def execute(notebook: NotebookNode) -> None:
    # A backend inherited from the shell, such as Agg, would drop every plot without a word.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with tempfile.TemporaryDirectory() as folder:
        kernel = kernel_in(Path(folder))
        client = NotebookClient(
            notebook, km=kernel, timeout=SECONDS_PER_CELL, record_timing=False, coalesce_streams=True
        )
        client.execute(cwd=folder, env=environment, cleanup_kc=True)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if not is_wiped_progress_bar(output)]


def is_wiped_progress_bar(output: NotebookNode) -> bool:
    return output.get("name") == "stderr" and not output.text.strip()


def text_of(notebook: NotebookNode) -> str:
    """The file's content, without what describes the machine that ran it."""
    notebook.metadata = nbformat.from_dict(METADATA)
    return f"{nbformat.writes(notebook)}\n"


def blemishes(notebook: NotebookNode) -> Iterator[str]:
    """What a reader of the stored notebook should be spared."""
    for number, cell in enumerate(notebook.cells, start=1):
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                yield f"cell {number} wrote to standard error: {output.text.strip()}"
            elif any("widget" in kind for kind in output.get("data", {})):
                yield f"cell {number} shows a widget"
            elif json.dumps(sys.prefix + os.sep).strip('"') in json.dumps(output):
                yield f"cell {number} shows a path of this machine"
    size = len(text_of(notebook).encode())
    if size > MOST_BYTES:
        yield f"it takes {size:,} bytes, and the limit is {MOST_BYTES:,}: make the plots smaller"


def run(path: Path, update: bool, attempts: int = 2) -> list[str]:
    """Execute one notebook, and return what is wrong with it. Only a faultless one is rewritten."""
    notebook = nbformat.read(path, as_version=4)
    try:
        execute(notebook)
    except DeadKernelError as error:
        # A kernel that compiles PyMC models dies now and then on a busy machine.
        print(f"The kernel of {path.name} died.", flush=True)
        return run(path, update, attempts - 1) if attempts > 1 else [str(error)]
    except (CellExecutionError, CellTimeoutError) as error:
        return [str(error)]
    problems = list(blemishes(notebook))
    if update and not problems:
        path.write_text(text_of(notebook), encoding="utf-8", newline="\n")
    return problems


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path, help="by default, all of notebooks/")
    parser.add_argument("--update", action="store_true", help="rewrite each notebook with its new outputs")
    options = parser.parse_args()
    paths = options.paths or sorted(NOTEBOOKS.glob("*.ipynb"))
    if not paths:
        parser.error(f"there is no notebook in {NOTEBOOKS}")
    if missing := [str(path) for path in paths if not path.is_file()]:
        parser.error(f"no such notebook: {', '.join(missing)}")

    failed = False
    for path in paths:
        start = time.perf_counter()
        problems = run(path, options.update)
        print(f"{'FAILED' if problems else 'ok':6} {time.perf_counter() - start:4.0f} s  {path.name}")
        print("".join(f"    {problem}\n" for problem in problems), end="", flush=True)
        failed |= bool(problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
