"""Tags: read by tinytag, and written here, because the libraries that write them are GPL."""

import base64
import re
import struct
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tinytag import TinyTag

from ...core.text import decoded
from . import Metadata

STAMP, LOWERED = "stamp", "lowered"
"""The tags that say how rt-hpss made a file. Another file never takes them over."""
# Each tag's names in tinytag and ffprobe, in ID3, in Vorbis comments and in a WAV's INFO list.
FIELDS = {
    "title": ("title inam", b"TIT2", "TITLE", b"INAM"),
    "artist": ("artist iart", b"TPE1", "ARTIST", b"IART"),
    "album": ("album iprd", b"TALB", "ALBUM", b"IPRD"),
    "genre": ("genre ignr", b"TCON", "GENRE", b"IGNR"),
    "year": ("year date icrd wm/year", b"TYER", "DATE", b"ICRD"),
    "track": ("track itrk iprt", b"TRCK", "TRACKNUMBER", b"ITRK"),
    "comment": ("comment icmt", b"COMM", "COMMENT", b"ICMT"),
    "bpm": ("bpm tbpm ibpm tempo tmpo wm/beatsperminute", b"TBPM", "BPM", b"TBPM"),
    "key": ("initial_key initialkey tkey wm/initialkey key", b"TKEY", "INITIALKEY", b"TKEY"),
    STAMP: ("rt_hpss", b"TXXX", "RT_HPSS", b""),
    LOWERED: ("rt_hpss_gain", b"TXXX", "RT_HPSS_GAIN", b""),
}
MP4_TEXTS = {
    "title": b"\xa9nam", "artist": b"\xa9ART", "album": b"\xa9alb",
    "genre": b"\xa9gen", "year": b"\xa9day", "comment": b"\xa9cmt",
}  # fmt: skip
MP4_UTF8, MP4_INTEGER, MP4_PICTURES = 1, 21, {b"image/jpeg": 13, b"image/png": 14, b"image/bmp": 27}
MOST_CHARACTERS, MOST_COVER_BYTES, FRONT_COVER = 500, 12_000_000, 3


def as_text(data: bytes) -> str:
    """Reads a tag that names no encoding."""
    return data.decode() if data.isascii() else decoded(data).text


def chosen(found: Mapping[str, Any]) -> dict[str, str]:
    """Our fields, from lists of texts by their lower-case names."""
    tags = {}
    for name, (keys, *_) in FIELDS.items():
        texts = [
            text.strip() for key in keys.split() for each in found.get(key, ()) for text in each.split("\0")
        ]
        # Mixed In Key puts a long record of its own under KEY.
        usable = list(dict.fromkeys(text for text in texts if text and (name != "key" or len(text) < 24)))
        if text := "; ".join(usable if name in ("artist", "genre") else usable[:1]):
            tags[name] = text[:MOST_CHARACTERS].encode(errors="replace").decode()
    if tags.get("track", "").isdigit() and (total := found.get("track_total", ["0"])[0]) != "0":
        tags["track"] += f"/{total}"
    return tags


def carried_over(metadata: Metadata) -> Metadata:
    """Returns what an output takes from its input."""
    return replace(
        metadata, tags={name: x for name, x in metadata.tags.items() if name not in (STAMP, LOWERED)}
    )


def with_tags(metadata: Metadata, tags: Mapping[str, str]) -> Metadata:
    return replace(metadata, tags={**metadata.tags, **tags})


def of_stem(song: Metadata, untitled: str, stem: str) -> Metadata:
    """Returns a stem's metadata, whose title is such as `Song (Drums)`. With no `stem`, it is the song's."""
    title, ending = (
        song.tags.get("title") or untitled.encode(errors="replace").decode(),
        stem and f" ({stem.capitalize()})",
    )
    return with_tags(carried_over(song), {"title": title[: MOST_CHARACTERS - len(ending)] + ending})


def with_gain(metadata: Metadata, gain: float) -> Metadata:
    """Notes the gain in dB by which a file was lowered to fit its format, if it was."""
    return with_tags(metadata, {LOWERED: f"{gain:.2f} dB"}) if gain else metadata


def gain_in(tags: Mapping[str, str]) -> float:
    number = re.fullmatch(r"(-[0-3]?\d\.\d+) dB", tags.get(LOWERED, ""))
    return float(number[1]) if number else 0


def bpm_in(tags: Mapping[str, str]) -> float | None:
    number = re.match(r"\d{2,3}(\.\d+)?(?!\d)", tags.get("bpm", "").replace(",", "."))
    return float(number[0]) or None if number else None


def _look(file: Any, *, duration: bool, image: bool) -> TinyTag:
    """Broken tags are no reason to refuse good audio."""
    try:
        file.seek(0)
        return TinyTag.get(file_obj=file, duration=duration, image=image)
    except Exception:
        return TinyTag()


def read_tags(file: Any) -> Metadata:
    found = _look(file, duration=False, image=True)
    return Metadata(chosen(found.as_dict()), found.images.any.data if found.images.any else b"")


def tags_and_seconds(file: Any) -> tuple[Mapping[str, str], float | None]:
    found = _look(file, duration=True, image=False)
    return chosen(found.as_dict()), found.duration


def _kind_of(picture: bytes) -> bytes:
    kinds = {b"\x89PNG": b"png", b"GIF8": b"gif", b"RIFF": b"webp"}
    return b"image/" + kinds.get(picture[:4], b"bmp" if picture.startswith(b"BM") else b"jpeg")


def id3(metadata: Metadata) -> bytes:
    """Version 2.3, which old players read too."""
    frames = []
    for name, text in metadata.tags.items():
        _, frame, label, _ = FIELDS[name]
        if frame == b"TYER" and (year := re.search(r"\d{4}", text)):  # It has no room for the month.
            text = year[0]
        parts = {b"TXXX": [label, text], b"COMM": ["", text]}.get(frame, [text])
        language = b"eng" * (frame == b"COMM")
        if text.isascii():
            frames.append((frame, b"\0" + language + b"\0".join(part.encode() for part in parts)))
        else:
            frames.append((frame, b"\1" + language + b"\0\0".join(part.encode("utf-16") for part in parts)))
    if cover := metadata.cover:
        frames.append((b"APIC", b"\0" + _kind_of(cover) + bytes([0, FRONT_COVER, 0]) + cover))
    whole = b"".join(struct.pack(">4sIH", frame, len(body), 0) + body for frame, body in frames)
    return whole and b"ID3\3\0\0" + bytes(len(whole) >> shift & 0x7F for shift in (21, 14, 7, 0)) + whole


def flac_picture(cover: bytes) -> bytes:
    kind = _kind_of(cover)
    return struct.pack(f">II{len(kind)}s20xI", FRONT_COVER, len(kind), kind, len(cover)) + cover


def vorbis_comments(tags: Mapping[str, str], cover: bytes = b"", speakers: int = 0) -> bytes:
    texts = [f"{FIELDS[name][2]}={text}".encode() for name, text in tags.items()]
    texts += [b"METADATA_BLOCK_PICTURE=" + base64.b64encode(flac_picture(cover))] * bool(cover)
    texts += [b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x%X" % speakers] * bool(speakers)
    listed = b"".join(struct.pack("<I", len(text)) + text for text in texts)
    return struct.pack("<I7sI", 7, b"rt-hpss", len(texts)) + listed


def box(name: bytes, *parts: bytes) -> bytes:
    """One of an MP4's boxes."""
    return (8 + sum(map(len, parts))).to_bytes(4) + name + b"".join(parts)


def mp4_tags(metadata: Metadata) -> bytes:
    """The `meta` box, as iTunes writes it. A tag with no box of its own goes by its Vorbis name."""

    def data(kind: int, value: bytes) -> bytes:
        return box(b"data", kind.to_bytes(4), bytes(4), value)

    items = []
    for name, text in metadata.tags.items():
        if name in MP4_TEXTS:
            items.append(box(MP4_TEXTS[name], data(MP4_UTF8, text.encode())))
        elif name == "track" and (numbers := re.fullmatch(r"(\d{1,4})(?:/(\d{1,4}))?", text)):
            items.append(box(b"trkn", data(0, struct.pack(">2x2H2x", *map(int, numbers.groups("0"))))))
        else:
            label = {"key": "initialkey", "track": "TRACK"}.get(name, FIELDS[name][2]).encode()
            names = box(b"mean", bytes(4), b"com.apple.iTunes"), box(b"name", bytes(4), label)
            items.append(box(b"----", *names, data(MP4_UTF8, text.encode())))
    if bpm := bpm_in(metadata.tags):  # Most programs read only this whole number.
        items.append(box(b"tmpo", data(MP4_INTEGER, round(bpm).to_bytes(2))))
    if kind := metadata.cover and MP4_PICTURES.get(_kind_of(metadata.cover)):
        items.append(box(b"covr", data(kind, metadata.cover)))
    return box(b"meta", bytes(4), box(b"hdlr", bytes(8), b"mdirappl", bytes(9)), box(b"ilst", *items))
