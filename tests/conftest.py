import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def samples():
    """The folder of other people's files, which the project may not ship."""
    folder = os.environ.get("HARQTAIL_SAMPLES")
    if not folder:
        pytest.skip("HARQTAIL_SAMPLES does not name the folder of third-party sample files")
    return Path(folder)
