"""No test here races a clock: the work waits for the test, however fast or slow the machine is."""

import os
import select
import signal
import subprocess
import sys

import pytest

pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")

PRELUDE = """
import signal, time, scipy.optimize, scipy.sparse.linalg
signal.signal(signal.SIGINT, signal.default_int_handler)

def stall_after(module, name, calls):
    real, seen = getattr(module, name), []
    def stalling(*args, **options):
        seen.append(None)
        while len(seen) > calls:
            time.sleep(0.05)
        return real(*args, **options)
    setattr(module, name, stalling)
"""
ENDLESS = {
    "Simulating": "import allee_lib as al; al.simulate_extinction(al.Model(epsilon=0.001), 1000, 1e10)",
    "Optimising": "stall_after(scipy.optimize, 'minimize', 0); import allee_lib as al\n"
    "al.best_threshold(al.Model(), al.Control([[-0.1, 0], [0, 0]]), 1e-3, 0.432)",
    "Refining": "stall_after(scipy.sparse.linalg, 'splu', 1); import allee_lib as al\n"
    "al.solve_extinction(al.Model())",
}


def start_in_terminal(code, progress):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    environment = os.environ | {"ALLEE_PROGRESS": progress}
    return subprocess.Popen([sys.executable, "-c", PRELUDE + code], stderr=terminal, env=environment), screen


def wait_for(text, screen):
    shown = b""
    while text.encode() not in shown:
        assert select.select([screen], [], [], 600)[0], shown  # only a guard against a hang
        shown += os.read(screen, 4096)


@pytest.mark.parametrize("title", ENDLESS)
def test_endless_work_shows_a_bar_and_stops_on_ctrl_c(title):
    process, screen = start_in_terminal(ENDLESS[title], "1")
    try:
        wait_for(title, screen)
        process.send_signal(signal.SIGINT)
        assert process.wait(600) == -signal.SIGINT
    finally:
        process.kill()


def test_the_bar_can_be_hidden():
    code = """
real = scipy.sparse.linalg.splu
scipy.sparse.linalg.splu = lambda *args, **options: time.sleep(0.7) or real(*args, **options)
import allee_lib as al
al.solve_extinction(al.Model(), tolerance=0.05)
"""
    process, screen = start_in_terminal(code, "0")
    assert process.wait() == 0
    assert not select.select([screen], [], [], 0)[0]
