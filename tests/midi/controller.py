"""A MIDI controller on real JACK ports, in a process of its own so that it can be unplugged."""

import json
import os
import subprocess
import sys
import threading
import time

from harness import wait_for


class Controller:
    """`lights` holds the last value that it was sent for each status and number. It answers its first SysEx
    with `report`."""

    def __init__(self, name, report=()):
        self.name, self.lights, self.sysex, self._report = name, {}, [], report

    def __enter__(self):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        path = {"PYTHONPATH": os.path.dirname(os.path.dirname(__file__))}
        command = [sys.executable, __file__, self.name]
        self._process = subprocess.Popen(command, text=True, env=os.environ | path, **pipes)
        assert self._process.stdout.readline() == "ready\n"
        self._reader = threading.Thread(target=self._watch)
        self._reader.start()
        return self

    def __exit__(self, *_):
        self._process.stdin.close()
        self._process.wait(20)
        self._reader.join()
        self._process.stdout.close()

    def send(self, *messages):
        print(json.dumps(messages), file=self._process.stdin, flush=True)

    def wait_for_light(self, status, number, value):
        wait_for(lambda: self.lights.get((status, number)) == value)

    def _watch(self):
        for message in map(json.loads, self._process.stdout):
            if message[0] == 0xF0:
                if not self.sysex:
                    self.send(*self._report)
                self.sysex.append(bytes(message).hex(" "))
            else:
                self.lights[message[0], message[1]] = message[2]


def main(name):
    from rt_hpss.midi import library

    rtmidi = library.load()
    (jack,) = rtmidi.find_systems(library.JACK)
    controls = rtmidi.MidiOut(jack, name).open_virtual_port("out")
    lights = rtmidi.MidiIn(jack, name).open_virtual_port("in")
    lights.ignore_types(sysex=False)
    print("ready", flush=True)

    def play():
        for line in sys.stdin:
            for message in json.loads(line):
                controls.send_message(message)

    player = threading.Thread(target=play)
    player.start()
    while player.is_alive():
        while found := lights.get_message():
            print(json.dumps(found[0]), flush=True)
        time.sleep(0.01)
    controls.delete()
    lights.delete()


if __name__ == "__main__":
    main(sys.argv[1])
