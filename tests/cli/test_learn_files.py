from library import command, files_under, save
from sounds import noise

from rt_hpss.methods.dictionary import load_dictionary


def test_learn_takes_a_folder_and_spares_its_inputs(tmp_path, capsys):
    kick = save(tmp_path / "kit" / "kick.flac", noise(9000, 1), subtype="PCM_16")
    save(tmp_path / "kit" / "snare.wav", noise(9000, 3), 96000)
    assert command("learn", kick.parent, "-o", tmp_path / "kit.json", "--atoms", 2) == 0
    assert load_dictionary(tmp_path / "kit.json").atoms.shape[1] == 2
    assert command("learn", kick.parent, "-o", tmp_path / "kit.json") == 1
    assert command("learn", kick.parent, "-o", kick, "--overwrite") == 1
    assert "is the input" in capsys.readouterr().err
    assert files_under(tmp_path) == ["kit.json", "kit/kick.flac", "kit/snare.wav"]
