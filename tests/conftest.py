import gc
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and without deadlines: a kernel's first call compiles it.
settings.register_profile(
    "burnlab",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("burnlab")

# At its usual pace, the collector spends a tenth of the time on visiting the loaded libraries.
gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests are never garbage


@pytest.fixture(scope="session")
def real_data():
    """The folder of published data sets, which are not the project's to distribute."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published data sets are not in ../shared/data")
    return folder
