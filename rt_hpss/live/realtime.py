"""Real-time priority for the audio thread on Linux. Elsewhere PortAudio and the system see to it."""

import os
import sys
from collections.abc import Collection

PRIORITY = 4  # under PulseAudio's 5 and PipeWire's, which must be able to take what we give them
LONGEST_BURST = 200_000  # microseconds without sleeping; rtkit serves only processes that accept this limit
RTKIT = "org.freedesktop.RealtimeKit1"


def threads() -> set[int]:
    return set(map(int, os.listdir("/proc/self/task"))) if sys.platform == "linux" else set()


if sys.platform == "linux":
    import resource

    def _ask_rtkit(thread: int) -> None:
        from jeepney import DBusAddress, new_method_call
        from jeepney.io.blocking import open_dbus_connection
        from jeepney.wrappers import unwrap_msg

        # The lower limit sends a signal that names the cause before the upper one kills.
        resource.setrlimit(resource.RLIMIT_RTTIME, (LONGEST_BURST * 3 // 4, LONGEST_BURST))
        service = DBusAddress("/" + RTKIT.replace(".", "/"), RTKIT, RTKIT)
        with open_dbus_connection("SYSTEM") as bus:
            request = new_method_call(service, "MakeThreadRealtime", "tu", (thread, PRIORITY))
            unwrap_msg(bus.send_and_get_reply(request, timeout=5))

    def promote(audio_threads: Collection[int]) -> str | None:
        """Returns what to tell the user if it is denied."""
        try:
            for thread in audio_threads:
                try:
                    os.sched_setscheduler(
                        thread, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(PRIORITY)
                    )
                except PermissionError:
                    _ask_rtkit(thread)
        except Exception:  # a missing bus, a missing service and a refusal all have one cure
            return (
                "real-time priority was denied, so the sound may crackle under load; "
                "install rtkit, or give your user an rtprio limit"
            )
        return None

else:

    def promote(audio_threads: Collection[int]) -> str | None:
        return None
