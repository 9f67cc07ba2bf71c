import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public data and reference values beside the checkout. It is optional, except in CI."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data" / "public").is_dir():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the public data is not beside the checkout")
    return folder
