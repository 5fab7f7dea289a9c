"""How soon sound is back after the JACK server or the audio process is killed, and how soon Ctrl-C exits."""

import os
import signal
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from harness import JackServer, Program, wait_for

TRIALS = 5


def main():
    times = {"Server killed, from its return": [], "Audio process killed": []}
    with JackServer(synchronous=False) as server:
        os.environ.update(JACK_DEFAULT_SERVER=server.name, JACK_NO_START_SERVER="1")
        with Program("live", "--deck", "1,2", "--deck", "3,4") as live:
            for trial in range(TRIALS):
                for case, seconds in times.items():
                    returns = len(live.said("the sound is back"))
                    if case.startswith("Server"):
                        server.stop(signal.SIGKILL)
                        time.sleep(0.5 + 0.13 * trial)
                        began = time.monotonic()
                        server.start()
                    else:
                        began = time.monotonic()
                        os.kill(live.audio_pid(), signal.SIGKILL)
                    wait_for(lambda returns=returns: len(live.said("the sound is back")) > returns)
                    seconds.append(time.monotonic() - began)
                    time.sleep(1)
        for case in ("Ctrl-C", "Ctrl-C with the server dead"):
            with Program("live") as live:
                if "dead" in case:
                    server.stop(signal.SIGKILL)
                began = time.monotonic()
                live.stop()
                times[case] = [time.monotonic() - began]
        server.start()
    print("| Case | Longest, s |\n| --- | --- |")
    for case, seconds in times.items():
        print(f"| {case} | {max(seconds):.2f} |")


if __name__ == "__main__":
    main()
