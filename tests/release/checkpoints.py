"""Altered copies of a study checkpoint of format 1, in the form that the release itself would write."""

import hashlib
import json


def chunks_of(path):
    return json.loads(path.read_text())["chunks"]


def replace_chunks(path, chunks):
    stored = json.loads(path.read_text()) | {"chunks": chunks}
    content = {name: stored[name] for name in ("settings", "entropy", "chunks")}
    stored["digest"] = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    path.write_text(json.dumps(stored))
