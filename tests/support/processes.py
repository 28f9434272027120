"""Running a script in a Python process of its own."""

import os
import subprocess
import sys


def output_of(script, *arguments, seconds=150, **environment):
    """What the script prints. It must end well, and in time."""
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=seconds,
        env=os.environ | environment,
        check=False,
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout
