"""slang, a strict SystemVerilog front end, in place of the commercial tools that we cannot run."""

import subprocess
import sys

_SLANG = """
import shlex, sys
from pyslang.driver import Driver
driver = Driver()
driver.addStandardArgs()
ready = driver.parseCommandLine(shlex.join(["slang", *sys.argv[1:]])) and driver.processOptions()
sys.exit(not (ready and driver.parseAllSources() and driver.runFullCompilation()))
"""


def complaints(folder, *arguments):
    """Its errors and warnings on these files and options, or "" if it has none."""
    command = [sys.executable, "-c", _SLANG, "-Werror", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return f"refused: {done.stdout}{done.stderr}" if done.returncode else ""
