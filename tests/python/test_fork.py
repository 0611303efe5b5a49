"""A forked child has none of its parent's threads, so no call may leave a pool for it to wait on."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
import os, signal, sys
import mipdeco

def work():
    mipdeco.solve("D-IE-1-10-8-8-4-u-0-2-0-Pl", "run")
    mipdeco.export("run", "model.lp")
    mipdeco.report("run")

work()
if os.fork() == 0:
    signal.alarm(30)
    work()
    os._exit(0)
sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_can_repeat_its_parents_work(tmp_path):
    assert subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path).returncode == 0
