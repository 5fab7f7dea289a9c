"""A desktop's real audio server, PulseAudio or PipeWire, whose cards are null sinks."""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from harness import RATE, wait_for
from jeepney import message_bus
from jeepney.io.blocking import open_dbus_connection

from rt_hpss.live.realtime import RTKIT

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
POSITIONS = {1: "mono", 2: "front-left,front-right", 4: "aux0,aux1,aux2,aux3"}
OPEN_BUS = """<busconfig><listen>{}</listen><policy context="default">
<allow user="*"/><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""
EQUALISER = """context.spa-libs = { audio.convert.* = audioconvert/libspa-audioconvert }
context.modules = [
  { name = libpipewire-module-protocol-native } { name = libpipewire-module-client-node }
  { name = libpipewire-module-adapter }
  { name = libpipewire-module-filter-chain args = {
    filter.graph = { nodes = [
      { type = builtin name = half label = bq_highshelf control = { Freq = 0 Gain = -6.02 } } ] }
    audio.channels = 2 audio.position = [FL FR]
    capture.props = { node.name = equaliser media.class = Audio/Sink }
    playback.props = { node.name = equaliser.out node.passive = true } } } ]"""


class Desktop:
    """`environment` leads a program to it. It starts with a card called "Laptop Speakers"."""

    def __init__(self, kind):
        self.kind, self._processes, self._cards = kind, [], {}
        self.home = Path(tempfile.mkdtemp(prefix="rt-hpss-"))  # short, for the socket's sake
        self.environment = dict.fromkeys(["HOME", "XDG_RUNTIME_DIR", "XDG_STATE_HOME"], str(self.home))
        self.environment |= {
            "PULSE_SERVER": f"unix:{self.home}/pulse/native",
            "PIPEWIRE_REMOTE": "pipewire-0",
        }

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.home, ignore_errors=True)

    def start(self):
        if self.kind == "PulseAudio":
            modules = [
                "module-native-protocol-unix auth-anonymous=1",
                "module-stream-restore",
                "module-device-restore",
            ]
            self.spawn("pulseaudio", "-n", "--exit-idle-time=-1", *(f"--load={module}" for module in modules))
        else:
            self.spawn("pipewire")
            wait_for((self.home / "pipewire-0").exists)
            # The session manager would otherwise go looking for real cards.
            config = shutil.copytree("/usr/share/wireplumber", self.home / "wireplumber", dirs_exist_ok=True)
            for script in (config / "bluetooth.lua.d").glob("90-*"):
                script.unlink()
            for script in (config / "main.lua.d").glob("90-*"):
                script.write_text("".join(line for line in script.open() if "_monitor.enable" not in line))
            (config / "main.lua.d/60-no-bus.lua").write_text("default_access.properties = {}")
            self.spawn("wireplumber", WIREPLUMBER_CONFIG_DIR=str(config))
            self.spawn("pipewire-pulse")
        wait_for(lambda: self.control("info", check=False))
        self.plug("laptop", "Laptop Speakers")
        wait_for(lambda: self.control("set-default-sink", "laptop", check=False) or self.default == "laptop")

    def start_rtkit(self):
        """On a bus of its own, whose address it returns, with the polkit that it consults."""
        bus = f"unix:path={self.home}/bus"
        self.home.chmod(0o711)  # polkit runs as another user
        (self.home / "bus.conf").write_text(OPEN_BUS.format(bus))
        self.spawn("dbus-daemon", f"--config-file={self.home}/bus.conf")
        wait_for((self.home / "bus").exists)
        self.spawn("/usr/lib/polkit-1/polkitd", DBUS_SYSTEM_BUS_ADDRESS=bus)
        flags = ["--no-chroot", "--no-drop-privileges", "--no-canary", "--no-limit-resources"]
        self.spawn("/usr/libexec/rtkit-daemon", *flags, DBUS_SYSTEM_BUS_ADDRESS=bus)
        with open_dbus_connection(bus) as connection:
            services = {RTKIT, "org.freedesktop.PolicyKit1"}
            wait_for(lambda: services <= set(connection.send_and_get_reply(message_bus.ListNames()).body[0]))
        return bus

    def stop(self):
        for process in reversed(self._processes):
            process.kill()
            process.wait()
        self._processes.clear()
        for left in ("pipewire-0", "pulse/pid"):
            (self.home / left).unlink(missing_ok=True)

    def spawn(self, *command, stdout=subprocess.DEVNULL, **more):
        surroundings = os.environ | self.environment | more
        self._processes.append(subprocess.Popen(command, env=surroundings, **QUIET | {"stdout": stdout}))
        return self._processes[-1]

    def control(self, *words, check=True):
        surroundings = os.environ | self.environment | {"LC_ALL": "C"}
        command = ["pactl", *map(str, words)]
        return subprocess.run(
            command, env=surroundings, capture_output=True, text=True, check=check
        ).stdout.strip()

    @property
    def default(self):
        return self.control("get-default-sink", check=False)

    def sinks(self):
        return [line.split()[1] for line in self.control("list", "short", "sinks").splitlines()]

    def plug(self, key, name, channels=2, rate=RATE):
        """A card whose input is its own monitor."""
        form = f"format=float32le rate={rate} channels={channels} channel_map={POSITIONS[channels]}"
        more = f"sink_properties='device.description=\"{name}\"'" + " norewinds=1" * (
            self.kind == "PulseAudio"
        )
        self._cards[key] = (
            self.control("load-module", "module-null-sink", f"sink_name={key} {form} {more}"),
            channels,
        )
        wait_for(lambda: key in self.sinks())

    def add_equaliser(self):
        """A PipeWire filter, whose output names no card, as the default."""
        (config := self.home / "equaliser.conf").write_text(EQUALISER)
        self.spawn("pipewire", "-c", config)
        wait_for(lambda: "equaliser" in self.sinks())
        wait_for(lambda: self.control("set-default-sink", "equaliser") or self.default == "equaliser")

    def metadata(self, *words):
        command = ["pw-metadata", "-n", "default", *words]
        return subprocess.run(
            command, env=os.environ | self.environment, capture_output=True, text=True
        ).stdout

    def stream_on(self, key):
        """The number of the one stream that plays on that card."""
        sinks, streams = (
            [line.split() for line in self.control("list", "short", kind).splitlines()]
            for kind in ("sinks", "sink-inputs")
        )
        (number,) = (stream[0] for stream in streams if [stream[1], key] in (sink[:2] for sink in sinks))
        return number

    def unplug(self, key):
        self.control("unload-module", self._cards.pop(key)[0])

    def _raw(self, key):
        channels = self._cards[key][1] if key else 2
        form = [f"--rate={RATE}", f"--channels={channels}", f"--channel-map={POSITIONS[channels]}"]
        return ["--raw", "--format=float32le", "--latency-msec=100", *form]

    def play(self, audio, key=None):
        """As another program would, on a card or on the default one."""
        with tempfile.NamedTemporaryFile(dir=self.home, delete=False) as file:
            file.write(np.float32(audio).tobytes())
        return self.spawn("paplay", *self._raw(key), *([f"--device={key}"] if key else []), file.name)

    @contextmanager
    def recording(self, key):
        """Yields a call that gives all that the card has played since."""
        with tempfile.NamedTemporaryFile(dir=self.home) as file:
            process, channels = (
                self.spawn("parec", *self._raw(key), f"--device={key}.monitor", stdout=file),
                self._cards[key][1],
            )

            def so_far():
                samples = np.fromfile(file.name, np.float32, os.path.getsize(file.name) // 4)
                return samples[: len(samples) // channels * channels].reshape(-1, channels)

            wait_for(lambda: len(so_far()))
            yield so_far
            process.kill()

    def listen(self, key, seconds=0.3):
        with self.recording(key) as so_far:
            wait_for(lambda: len(so_far()) >= seconds * RATE)
            return so_far()

    def hears(self, key, *tones):
        """Waits until each channel has the tone of so many Hz, or with 0 is silent, and returns the sound."""
        with self.recording(key) as so_far:
            deadline = time.monotonic() + 20
            while (found := tones_in(heard := so_far()[-RATE // 5 :])) != [{hertz} - {0} for hertz in tones]:
                assert time.monotonic() < deadline, f"{key} has {found}, not {tones}"
                time.sleep(0.05)
            return heard


def tones_in(audio):
    """For each channel, the multiples of 500 Hz that sound in it."""
    if len(audio) < RATE // 5:
        return None
    levels = abs(np.fft.rfft(audio * np.hanning(len(audio))[:, None], axis=0)) * 4 / len(audio)
    return [
        {500 * i for i in range(1, 9) if side[100 * i - 2 : 100 * i + 3].max() > 0.003} for side in levels.T
    ]
