"""The CLAP on a track of Qtractor, a DAW. Only `make test-wheels` installs that, and runs this."""

import base64
import os
import subprocess
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from export.test_pedalboard import FIRST_STATE
from harness import RATE, listen, wait_for
from library import save
from sounds import decibels, song

from rt_hpss import Engine

ROOT = Path(__file__).parents[2]
PROJECT = """<!DOCTYPE qtractorSession>
<session name="song">
 <properties><directory>{folder}</directory><sample-rate>{rate}</sample-rate></properties>
 <devices>
  <audio-engine>
   <audio-bus name="Master" mode="duplex"><channels>2</channels><auto-connect>0</auto-connect></audio-bus>
  </audio-engine>
  <midi-engine><midi-bus name="Master" mode="duplex"/></midi-engine>
 </devices>
 <tracks>
  <track name="song" type="audio">
   <properties><input-bus>Master</input-bus><output-bus>Master</output-bus></properties>
   <clips>
    <clip name="song">
     <properties><start>0</start><offset>0</offset><length>{frames}</length><gain>1</gain></properties>
     <audio-clip><filename>{folder}/song.wav</filename></audio-clip>
    </clip>
   </clips>
   <plugins>
    <plugin type="CLAP">
     <filename>{folder}/rt-hpss.clap</filename><index>0</index><activated>1</activated>
     <configs><config key="state">{state}</config></configs>
    </plugin>
   </plugins>
  </track>
 </tracks>
</session>"""
# Qtractor does not start without the kernel's MIDI sequencer, so it is given one that does nothing.
SEQUENCER = {
    0: "close client_id alloc_queue free_queue control_queue create_simple_port delete_simple_port "
    "set_client_name drain_output drop_input drop_output event_output event_output_direct remove_events "
    "event_input_pending poll_descriptors poll_descriptors_count get_port_info set_port_info "
    "get_queue_tempo set_queue_tempo set_queue_timer subscribe_port unsubscribe_port",
    -1: "event_input get_any_client_info get_any_port_info get_queue_status query_next_client "
    "query_next_port query_port_subscribers",
}


@contextmanager
def qtractor(project):
    source = "int snd_seq_open(void **handle) { *handle = handle; return 0; }"
    for result, names in SEQUENCER.items():
        source += "".join(f"int snd_seq_{name}() {{ return {result}; }}" for name in names.split())
    sequencer = project.with_name("sequencer.so")
    subprocess.run(["gcc", "-shared", "-xc", "-", "-o", sequencer], input=source, text=True, check=True)
    more = {"LD_PRELOAD": str(sequencer), "QT_QPA_PLATFORM": "offscreen", "HOME": str(project.parent)}
    with subprocess.Popen(["qtractor", project], env=os.environ | more) as host:
        try:
            yield
            assert host.poll() is None
        finally:
            host.kill()


def test_the_clap_in_the_zip_gives_the_engines_samples(jack, tmp_path):
    with zipfile.ZipFile(*(ROOT / "dist").glob("rt-hpss-plugins-*-linux-x86_64.zip")) as archive:
        archive.extract("rt-hpss.clap", tmp_path)
    audio = np.pad(song(1), [(RATE // 2, RATE // 2), (0, 0)])  # Qtractor fades a clip's ends
    save(tmp_path / "song.wav", audio)
    state = base64.b64encode(len(FIRST_STATE).to_bytes(4) + zlib.compress(FIRST_STATE)).decode()
    (project := tmp_path / "song.qtr").write_text(
        PROJECT.format(folder=tmp_path, rate=RATE, frames=len(audio), state=state)
    )

    def is_heard():
        return b"probe" in subprocess.check_output(["jack_lsp", "-c", "Qtractor:Master/out_2"])

    with qtractor(project), ThreadPoolExecutor() as pool:
        connect = ["jack_connect", "Qtractor:Master/out_2", "system:playback_1"]  # fails until it is active
        wait_for(lambda: subprocess.run(connect, capture_output=True).returncode == 0, 60)
        for index in range(2):  # the names that the probe connects to
            alias = ["jack_alias", f"Qtractor:Master/out_{index + 1}", f"PortAudio:out_{index}"]
            subprocess.run(alias, check=True)
        recording = pool.submit(listen, jack, 10)
        wait_for(is_heard)
        subprocess.run(["jack_transport"], input=b"play\nquit\n", check=True)
        heard = recording.result()

    engine = Engine(RATE)
    for id, value in {"harmonic.gain": -12, "percussive.gain": 3, "focus": 0.25}.items():
        engine.set(id, value)
    expected = engine.process(audio)
    heard, expected = (each[each.any(axis=1).argmax() :][:RATE] for each in (heard, expected))
    # The method's memory counts the silence before the clip, which is chance, and worth about -60 dB.
    assert decibels(heard - expected, expected) < -50
