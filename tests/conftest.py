import os
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from renorm.cli.main import main
from renorm.host.tools import find_tool
from renorm.sim.bench.choose import verilator_works

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and so would the programs that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    # Importing vcdvcd makes a closed pipe kill the process, where Python would raise an error.
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)
    for marker in item.iter_markers("needs"):
        for tool in marker.args:
            if not (verilator_works() if tool == "verilator" else find_tool(tool)):
                # CI installs everything, so there a skip would only hide a broken set-up.
                stop = pytest.fail if os.environ.get("RENORM_NEED_ALL_TOOLS") else pytest.skip
                stop(f"{tool} is not installed")


def _folder_from(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} names no folder")
    return Path(os.environ[variable])


@pytest.fixture
def traces_dir():
    """More recorded streams than are bundled: NAME.csv.gz with NAME.bin."""
    return _folder_from("RENORM_TRACES")


@pytest.fixture
def engines_dir():
    """The same for AV1 and VVC: av1_NAME and vvc_NAME."""
    return _folder_from("RENORM_ENGINES")


@pytest.fixture
def media_dir():
    """H.264, HEVC and JPEG 2000 files of other encoders."""
    return _folder_from("RENORM_MEDIA")


@pytest.fixture
def waves_dir():
    """Waveform dumps of other simulators."""
    return _folder_from("RENORM_WAVES")


@pytest.fixture
def one_simulator(monkeypatch):
    """Spares a check the build in Verilator that would only replay its failures."""
    monkeypatch.setattr("renorm.sim.check.rig.simulators.Simulators.other", lambda *_: None)


@pytest.fixture
def renorm(capsys):
    """Runs the command line in this process, giving `status`, `out` and `err`."""

    def run(*argv):
        status = main([str(word) for word in argv])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


def pytest_make_parametrize_id(val):
    """Bytes can hold a time stamp, and parallel workers must agree on the names of the tests."""
    return "bytes" if isinstance(val, bytes) else None
