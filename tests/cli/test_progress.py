import io
import os
import pty

from rt_hpss.cli.progress import Progress


def test_a_log_gets_time_left_only_once_the_work_is_long(capsys):
    progress = Progress(iter([0, 5, 30, 31]).__next__)
    for share in (0.01, 0.25, 0.26):
        progress.show(share, "1 of 4 files")
    assert capsys.readouterr().err == "rt-hpss: 1 of 4 files, 25%, 1:30 left\n"


def test_a_terminal_gets_one_line_that_is_wiped(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, terminal = pty.openpty()
    with io.TextIOWrapper(open(terminal, "wb")) as stderr, monkeypatch.context() as patch:
        patch.setattr("sys.stderr", stderr)
        progress = Progress(iter([0, 3700]).__next__)
        progress.show(0.5)
        progress.clear()
    drawn = b""
    while not drawn.endswith(b"\x1b[2K"):
        drawn += os.read(screen, 999)
    os.close(screen)
    assert b"50%, 61:40 left" in drawn
