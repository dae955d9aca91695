from importlib.util import find_spec

import pytest


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    """Whatever the size of a file, and whatever is in the cache."""
    monkeypatch.setenv("RENORM_COMPILED", "1" if find_spec("numba") else "0")


@pytest.fixture(params=["0", "1"], ids=["plain", "compiled"])
def either_engine(request, monkeypatch, compiled):
    monkeypatch.setenv("RENORM_COMPILED", request.param)
