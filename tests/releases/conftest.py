import pytest

from bench import releases


@pytest.fixture(scope="session", params=releases.RELEASES)
def release(request, tmp_path_factory):
    """The source tree of each past release."""
    try:
        return releases.unpack(request.param, tmp_path_factory.mktemp("release"))
    except releases.NotInHistory as error:
        pytest.skip(str(error))
