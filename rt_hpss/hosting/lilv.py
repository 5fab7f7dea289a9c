"""Reads what installed LV2 plugins say of themselves, through lilv."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ctypes.util import find_library
from dataclasses import dataclass
from functools import cache
from typing import IO, Any

import cffi

from ..errors import UserError

LV2 = "http://lv2plug.in/ns/"
LIBRARIES = ("liblilv-0.so.0", "/opt/homebrew/lib/liblilv-0.dylib", "liblilv-0.dll")

ffi: Any = cffi.FFI()
ffi.cdef("""
typedef struct { const char *uri; void *data; } Feature;
typedef struct {
    const char *uri;
    void *instantiate;
    void (*connect_port)(void *, uint32_t, void *);
    void (*activate)(void *);
    void *run;
    void (*deactivate)(void *);
    void *cleanup;
    void *(*extension_data)(const char *);
} Descriptor;
typedef struct { const Descriptor *descriptor; void *handle; } Instance;
typedef struct { void *handle, *call; } Service;
typedef struct { uint32_t context, subject, key, size, type; const void *value; } Option;

char *initstate(unsigned, char *, size_t);
char *setstate(char *);

void *lilv_world_new(void);
void lilv_world_load_all(void *);
void *lilv_world_get_all_plugins(void *);
void *lilv_new_uri(void *, const char *);
const char *lilv_node_as_string(void *);
float lilv_node_as_float(void *);
void *lilv_plugin_get_uri(void *);
void *lilv_plugin_get_name(void *);
void *lilv_plugin_get_required_features(void *);
uint32_t lilv_plugin_get_num_ports(void *);
void *lilv_plugin_get_port_by_index(void *, uint32_t);
void lilv_plugin_get_port_ranges_float(void *, float *, float *, float *);
void *lilv_port_get_symbol(void *, void *);
void *lilv_port_get_name(void *, void *);
void *lilv_port_get_value(void *, void *, void *);
void *lilv_port_get_scale_points(void *, void *);
void *lilv_scale_point_get_label(void *);
void *lilv_scale_point_get_value(void *);
Instance *lilv_plugin_instantiate(void *, double, Feature **);
void lilv_instance_free(Instance *);
""")
for _kind in ("plugins", "nodes", "scale_points"):
    ffi.cdef(f"void *lilv_{_kind}_begin(void *); bool lilv_{_kind}_is_end(void *, void *);")
    ffi.cdef(f"void *lilv_{_kind}_get(void *, void *); void *lilv_{_kind}_next(void *, void *);")

_FACTS = (
    "http://www.w3.org/1999/02/22-rdf-syntax-ns#type",
    f"{LV2}lv2core#portProperty",
    f"{LV2}lv2core#designation",
)


@dataclass(frozen=True)
class Port:
    index: int
    symbol: str
    name: str
    facts: frozenset[str]
    """Its classes, properties and designation, each without its namespace."""
    low: float
    high: float
    default: float
    """These three are NaN where the plugin gives none."""
    unit: str
    labels: dict[float, str]
    least_bytes: int

    def is_(self, *facts: str) -> bool:
        return self.facts.issuperset(facts)


@cache
def library() -> Any:
    for name in LIBRARIES:
        with suppress(OSError):
            return ffi.dlopen(name)
    if found := find_library("lilv-0"):
        return ffi.dlopen(found)
    raise UserError("LV2 plugins need the lilv library; install it (on Debian, liblilv-0-0)")


@contextmanager
def _quiet() -> Iterator[IO[bytes]]:
    """lilv complains on standard error of every bundle that it dislikes. This yields what it said instead."""
    with tempfile.TemporaryFile() as said:
        kept = os.dup(2)
        os.dup2(said.fileno(), 2)
        try:
            yield said
        finally:
            os.dup2(kept, 2)
            os.close(kept)


@cache
def _world(path: str | None) -> tuple[Any, dict[str, Any]]:
    """It lasts as long as the process, and so do the few nodes that are read from it."""
    lilv = library()
    with _quiet():
        world = lilv.lilv_world_new()
        lilv.lilv_world_load_all(world)
    found = _each("plugins", lilv.lilv_world_get_all_plugins(world))
    return world, {_text(lilv.lilv_plugin_get_uri(plugin)): plugin for plugin in found}


def installed() -> dict[str, Any]:
    """lilv's plugins by URI."""
    return _world(os.environ.get("LV2_PATH"))[1]


def name_of(plugin: Any) -> str:
    with _quiet():
        return _text(library().lilv_plugin_get_name(plugin))


def instantiate(plugin: Any, sample_rate: float, features: Any) -> Any:
    """An `Instance *`. Unlike the rest of this module, this runs the plugin's code."""
    with _quiet() as said:
        if instance := library().lilv_plugin_instantiate(plugin, sample_rate, features):
            return instance
        said.seek(0)
        reason = " ".join(said.read(400).decode(errors="replace").split()).rpartition("error: ")[2]
    raise UserError(
        f"the LV2 plugin {name_of(plugin)} does not start at {sample_rate:g} Hz"
        f"{f': {reason}' * bool(reason)}; install it again, or choose another"
    )


def required_features(plugin: Any) -> list[str]:
    return list(map(_text, _each("nodes", library().lilv_plugin_get_required_features(plugin))))


def ports_of(plugin: Any) -> list[Port]:
    lilv, world = library(), _world(os.environ.get("LV2_PATH"))[0]
    with _quiet():
        count = lilv.lilv_plugin_get_num_ports(plugin)
    ranges = [ffi.new("float[]", count) for _ in range(3)]
    lilv.lilv_plugin_get_port_ranges_float(plugin, *ranges)

    def read(index: int) -> Port:
        port = lilv.lilv_plugin_get_port_by_index(plugin, index)

        def values(uri: str) -> list[str]:
            nodes = lilv.lilv_port_get_value(plugin, port, lilv.lilv_new_uri(world, uri.encode()))
            return [_text(node).rpartition("#")[2] for node in _each("nodes", nodes)]

        labels = {}
        for point in _each("scale_points", lilv.lilv_port_get_scale_points(plugin, port)):
            value = lilv.lilv_node_as_float(lilv.lilv_scale_point_get_value(point))
            labels[value] = _text(lilv.lilv_scale_point_get_label(point))
        sizes = filter(str.isdigit, values(f"{LV2}ext/resize-port#minimumSize"))
        low, high, default = (numbers[index] for numbers in ranges)
        return Port(
            index=index,
            symbol=_text(lilv.lilv_port_get_symbol(plugin, port)),
            name=_text(lilv.lilv_port_get_name(plugin, port)),
            facts=frozenset(fact for uri in _FACTS for fact in values(uri)),
            low=low,
            high=high,
            default=default,
            unit="".join(values(f"{LV2}extensions/units#unit")[:1]),
            labels=labels,
            least_bytes=max(map(int, sizes), default=0),
        )

    return list(map(read, range(count)))


def _text(node: Any) -> str:
    return str(ffi.string(library().lilv_node_as_string(node)).decode(errors="replace")) if node else ""


def _each(kind: str, collection: Any) -> Iterator[Any]:
    calls = "begin", "is_end", "get", "next"
    begin, is_end, get, step = (getattr(library(), f"lilv_{kind}_{call}") for call in calls)
    at = begin(collection) if collection else None
    while at is not None and not is_end(collection, at):
        yield get(collection, at)
        at = step(collection, at)
