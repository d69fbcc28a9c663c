from functools import cache

import pytest

from burnlab.analysis.proving import watching


@pytest.fixture(autouse=True, scope="module")
def _generators_listed_once():
    """Each proof looks through all of the process's objects, of which a test run has millions."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(watching, "_existing_generators", cache(watching._existing_generators))
        yield
