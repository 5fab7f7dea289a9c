"""A real Python for Windows, under Wine."""

import fcntl
import os
import pty
import re
import struct
import subprocess
import sys
import termios
import threading
from contextlib import suppress
from pathlib import Path

from harness import wait_for

# pip goes by this system's markers, so a dependency that is only for Windows is named here.
EXTRAS = ["pytest", "colorama", "pedalboard", "psutil", "numpy<2.5"]  # 2.5 crashes under Wine 8
# With Wine's own, NumPy aborts, and so does pedalboard once ONNX Runtime is loaded.
RUNTIMES = "ucrtbase,msvcp140,msvcp140_1,vcruntime140,vcruntime140_1"
WHAT_WINE_LACKS = "import _winapi; del _winapi.CopyFile2"


class Windows:
    """`home` holds the Python, and `prefix` becomes its drive C."""

    def __init__(self, home, prefix):
        self.home, self.prefix = home, prefix
        self.environment = {
            "WINEPREFIX": str(prefix),
            "WINEDEBUG": "-all",
            "WINEDLLOVERRIDES": f"{RUNTIMES}=n,b;winedbg.exe,mscoree,mshtml=d",
            "LC_ALL": "C.UTF-8",
            "PYTHONDONTWRITEBYTECODE": "",
            "CI": "",
        }

    def install(self, wheel):
        target = ["--target", self.home / "Lib/site-packages", "--upgrade", "--no-compile"]
        system = ["--platform", "win_amd64", "--python-version", "3.12", "--only-binary", ":all:"]
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "-q", *target, *system, wheel, *EXTRAS], check=True
        )
        (self.home / "Lib/site-packages/sitecustomize.py").write_text(WHAT_WINE_LACKS)
        self.wine("winecfg", "-v", "win10")

    def wine(self, *arguments, more=None, **options):
        """Python dies under Wine unless its standard streams are pipes or a terminal."""
        command, surroundings = ["wine", *map(str, arguments)], os.environ | self.environment | (more or {})
        options = {"input": b"", "timeout": 3000} | options
        return subprocess.run(command, env=surroundings, capture_output=True, **options)

    def python(self, *arguments, **options):
        return self.wine(self.home / "python.exe", "-P", *arguments, **options)  # not this checkout's package

    def run(self, *arguments, **options):
        """All that the command printed. It must end well."""
        result = self.python("-m", "rt_hpss", *arguments, **options)
        assert result.returncode == 0, result.stderr.decode(errors="replace")
        return (result.stdout + result.stderr).decode()


class Console:
    """Python in a console window, which Wine draws on a terminal."""

    def __init__(self, windows, *arguments, cwd, **more):
        self._screen, terminal = pty.openpty()
        fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 50, 200, 0, 0))
        self._mark, self._drawn = f"{os.getpid()}-{cwd}", b""
        self.process = subprocess.Popen(
            ["setsid", "--ctty", "wine", windows.home / "python.exe", *arguments],
            env=os.environ | windows.environment | more | {"STARTED_BY": self._mark},
            cwd=cwd,
            **dict.fromkeys(["stdin", "stdout", "stderr"], terminal),
        )
        os.close(terminal)
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self):
        with suppress(OSError):
            while data := os.read(self._screen, 1 << 16):
                self._drawn += data

    @property
    def text(self):
        """With no white space, since Wine moves the cursor in its place."""
        return re.sub(r"\x1b\[[0-?]*[@-~]|\s", "", self._drawn.decode(errors="replace"))

    def wait_for(self, words):
        try:
            wait_for(lambda: words.replace(" ", "") in self.text or self.process.poll() is not None, 90)
        finally:
            assert words.replace(" ", "") in self.text, self.text[-2000:]

    def type(self, keys):
        os.write(self._screen, keys.encode())

    def children(self, module):
        """Wine's processes have no parent, so those of this console are known by their environment."""
        found = []
        for folder in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if module.encode() in (folder / "cmdline").read_bytes():
                    ours = f"STARTED_BY={self._mark}\0".encode() in (folder / "environ").read_bytes()
                    found += [int(folder.name)] * ours
        return found

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._screen)
