import pytest

from cpxr.r import session
from tests.r.support import need


@pytest.fixture
def r():
    """A function that evaluates R source."""
    need()
    return session.interface().evalr
