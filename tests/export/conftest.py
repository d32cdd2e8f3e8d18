import pytest
from support.linking import each_kind


@pytest.fixture(scope="session")
def kinds(tmp_path_factory):
    return each_kind(tmp_path_factory.mktemp("kinds"))
