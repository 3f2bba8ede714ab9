import pytest

from tests.live.support import Place, two_days


@pytest.fixture
def store(tmp_path):
    return Place(tmp_path)


@pytest.fixture
def topics(tmp_path, broker):
    return Place(tmp_path, broker)


@pytest.fixture(params=["store", "topics"])
def place(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def downlink():
    return two_days()


@pytest.fixture
def recording(tmp_path, downlink):
    (tmp_path / "pass.cadu").write_bytes(downlink.data)
    return tmp_path / "pass.cadu"
