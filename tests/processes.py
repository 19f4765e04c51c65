"""Running Python in a new process."""

import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"


def start_python(*args, **options):
    env = {**os.environ, "PYTHONPATH": str(ROOT), "MPLBACKEND": "agg"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, *map(str, args)], env=env, **pipes, **options)


def run_python(*args, **options):
    """Return what a successful run printed, as (stdout, stderr)."""
    process = start_python(*args, **options)
    output = process.communicate()
    assert process.returncode == 0, output[1]
    return output


def wait_until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.02)
