"""Results, locks and thread pools across `fork`, `spawn` and pickling."""

import multiprocessing
import os
import subprocess
import sys
import textwrap

import pytest

PRELUDE = """
import multiprocessing, os, signal, sys, time
from pathlib import Path
import mipdeco

PROBLEM = "D-IE-1-10-8-8-4-u-0-2-0-Pl"
signal.alarm(120)

def in_child(work):
    if (child := os.fork()) == 0:
        signal.alarm(30)
        work()
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
"""

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")


@pytest.fixture
def run(tmp_path):
    """Runs a script, which must end well and leave no temporary folder."""

    def run(script):
        (tmp_path / "script.py").write_text(PRELUDE + textwrap.dedent(script))
        (temporary := tmp_path / "temporary").mkdir()
        environment = os.environ | {"TMPDIR": str(temporary)}
        assert subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment).returncode == 0
        assert not list(temporary.glob("mipdeco-*"))

    return run


def test_a_forked_child_can_repeat_its_parents_work(run):
    run("""
        def work():
            mipdeco.solve(PROBLEM, "run")
            mipdeco.export("run", "model.lp")
            mipdeco.report("run")
            mipdeco.report(mipdeco.sweep("study.toml", f"sweep-{os.getpid()}"))

        Path("study.toml").write_text('''
            problems = ["D-IE-1-10-8-8-{intervals}-u-0-2-0-Pl"]
            parameters.intervals = [4, 2]
            methods = [{ scheme = ["maximum", "sum-up"], search = false }]
        ''')
        work()
        in_child(work)
    """)


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_results_pass_through_a_pool_with_their_folders(run, method):
    run(f"""
        if __name__ == "__main__":
            with multiprocessing.get_context("{method}").Pool(1) as pool:
                [solved] = pool.map(mipdeco.solve, [PROBLEM])
                [searched] = pool.map(mipdeco.search, [solved])
                pool.close()
                pool.join()
            assert solved.temperature.shape == (9, 9, 17)
            assert mipdeco.evaluate(searched).objective == solved.simulated
    """)


def test_neither_side_of_a_fork_removes_the_others_temporary_folder(run):
    run("""
        result = mipdeco.solve(PROBLEM)
        in_child(lambda: globals().pop("result"))
        assert result.history.num_rows > 0

        def read_later(result):
            dropped.wait()
            assert result.history.num_rows > 0

        context = multiprocessing.get_context("fork")
        dropped = context.Event()
        child = context.Process(target=read_later, args=[mipdeco.solve(PROBLEM)])
        child.start()
        dropped.set()
        child.join()
        assert child.exitcode == 0
    """)


@pytest.mark.parametrize("ending", ["sweep.finish()", "os.kill(os.getpid(), signal.SIGKILL)"])
def test_a_child_forked_during_a_run_does_not_keep_the_lock(run, ending):
    run(f"""
        def is_locked():
            try:
                mipdeco.sweep("list.txt", "out")
            except mipdeco.StorageError:
                return True
            return False

        Path("list.txt").write_text(PROBLEM)
        heard, say = os.pipe()
        test_runs, end_test = os.pipe()
        if (writer := os.fork()) == 0:
            os.close(end_test)
            sweep = mipdeco._native.Sweep("list.txt", "out", [], [])
            if os.fork() == 0:
                os.write(say, b"1" if is_locked() else b"0")
                os.read(test_runs, 1)
                os._exit(0)
            assert os.read(heard, 1) == b"1"
            Path("was-locked").touch()
            {ending}
            os._exit(0)
        os.waitpid(writer, 0)
        assert Path("was-locked").exists() and not is_locked()
    """)
