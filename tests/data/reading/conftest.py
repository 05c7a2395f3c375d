import pytest

from relbayes.data import LifeData
from relbayes.errors import DataError


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, exactly as given, and return its path."""

    def save(content, encoding="utf-8"):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return save


@pytest.fixture
def read(save):
    """Read text as a file of life data, or of another kind of table."""
    return lambda content, kind=LifeData, **keywords: kind.read(save(content), **keywords)


@pytest.fixture
def refusal(read):
    """The one-line message with which a file is refused."""

    def refusal(*arguments, **keywords):
        with pytest.raises(DataError) as caught:
            read(*arguments, **keywords)
        assert "\n" not in str(caught.value)
        return str(caught.value)

    return refusal
