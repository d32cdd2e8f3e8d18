import pytest
from support.common import make_pipeline, random_model
from support.linking import each_kind, recurrent_network


@pytest.fixture(scope="session")
def kinds(tmp_path_factory):
    return each_kind(tmp_path_factory.mktemp("kinds"))


@pytest.fixture(scope="module")
def linear():
    return random_model(make_pipeline(2, features="mav"))


@pytest.fixture
def tflite(tmp_path):
    path = tmp_path / "gestures.tflite"
    path.write_bytes(recurrent_network(0))
    return path
