"""Writes the first inputs of each fuzz target, from the repository's own files, into the folder named."""

import io
import json
import re
import struct
import sys
import tarfile
import tomllib
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LITERAL = re.compile(r'"((?:[^"\\]|\\.)*)"')
ROWS = "0,1\n1e-9,2\n2e-9,3\n"


def files(*patterns: str) -> list[bytes]:
    return [path.read_bytes() for pattern in patterns for path in sorted(ROOT.glob(pattern))]


def stored(*names: str) -> list[bytes]:
    return files(*(f"{folder}/stored/{name}" for folder in ("tests", "recordings/tests") for name in names))


def literals(*patterns: str) -> Iterator[bytes]:
    """The strings in Rust files, whose tests hold the layouts of many makers."""
    for source in files(*patterns):
        for text in LITERAL.findall(source.decode()):
            text = re.sub(r"\\u\{(\w+)\}", lambda code: chr(int(code[1], 16)), text)
            for written, meant in (("\\n", "\n"), ("\\r", "\r"), ("\\t", "\t"), ('\\"', '"'), ("{rows}", ROWS)):
                text = text.replace(written, meant)
            yield text.encode()


def tables(name: str, *patterns: str) -> Iterator[bytes]:
    """Each table of TOML files, as a file of its own."""
    for text in files(*patterns):
        for table in re.split(rb"^(?=\[\[)", text, flags=re.MULTILINE):
            if table.startswith(f"[[{name}]]".encode()):
                yield b"format = 1\n" + table.replace(b'\nid = "', b'\nid = "my ')


def steps() -> Iterator[bytes]:
    """The steps of each scenario and routine with each of its rows, and some number for each variable."""
    for text in files("conformance/scenarios/*/*.toml"):
        script = tomllib.loads(text.decode())
        for table in script.get("scenario", []) + script.get("routine", []):
            for row in table.get("rows", [""]):
                yield b">" + re.sub(r"\$\w+", "2", "\n".join([*table.get("steps", []), row])).encode()


def formulas() -> Iterator[bytes]:
    for text in files("conformance/profiles/**/*.toml", "tests/stored/profile.toml"):
        yield from (b">" + formula for formula in re.findall(rb'(?:min|max) = "(.*?)"', text))


def sessions() -> Iterator[list[dict[str, str]]]:
    """Runs of frames from the stored logs."""
    for log in stored("*.jsonl"):
        frames = [record for record in map(json.loads, log.splitlines()) if record["kind"] == "frame"]
        yield from (
            frames[start : start + length] for length in (2, 16) for start in range(0, len(frames), length // 2)
        )


def on_air(frames: Iterable[dict[str, str]], rest: int = 0) -> bytes:
    """The form that src/air.rs reads. With `rest`, the carrier is idle for long before the first frame."""
    packed = b""
    for frame in frames:
        data, rate = bytes.fromhex(frame["data"])[:255], 8 - int(frame["divisor"]).bit_length()
        flags = (frame["from"] == "picc") | (frame["type"] == "B") << 1 | (int(frame["bits"]) == 7) << 3 | rate << 4
        if len(data) > 2 and frame.get("name") != "UID":
            data, flags = data[:-2], flags | 4
        packed += bytes([flags | 0x80 if rest and not packed else flags, 0, rest, len(data)]) + data
    return packed


def proxmark(frames: Iterable[dict[str, str]]) -> bytes:
    trace = b""
    for number, frame in enumerate(frames):
        data = bytes.fromhex(frame["data"])
        trace += struct.pack("<IHH", number * 9000, 2000, len(data) | (frame["from"] == "picc") << 15)
        trace += data + bytes(-(-len(data) // 8))
    return trace


def replies() -> Iterator[bytes]:
    lines = [line for page in files("docs/*.md") for line in re.findall(rb'\{[^{}]*"kind":"[dfnu][^{}]*\}', page)]
    for data in ("0400", "f201", "a2", "1290", "029000", "0578807002", "e080", "f0a002a100"):
        lines.append(json.dumps({"kind": "frame", "data": data, "crc": True, "delay": 1500, "timeout": 7e4}).encode())
    for number in range(400):
        yield bytes([number % 8, number // 8]) + b"\n" * (number % 23) + lines[number % len(lines)]


def wavs() -> Iterator[bytes]:
    for wav in stored("*.wav"):
        yield wav[:2000]
        size = b"ds64" + struct.pack("<IQQQI", 28, 0, 16, 0, 0)
        yield b"RF64\xff\xff\xff\xffWAVE" + size + b"auxi" + struct.pack("<I32xI", 36, 13_560_000) + wav[12:2000]


SESSION = {"version": b"2", "metadata": b"samplerate=1 GHz\nanalog1=CH1\nanalog2=CH2", "analog-1-1-1": bytes(16)}
LISTED = b"""{"frames": [{"techType": 257, "frameType": 258, "frameRate": 105938, "frameFlags": 1, "frameData": "26",
"timeStart": 0, "timeEnd": 1e-4},
{"techType": 260, "frameType": 259, "frameData": "00:78:F0", "timeStart": 1, "timeEnd": 2}]}"""


def binaries() -> Iterator[bytes]:
    for mark, size in ((b"AG10", "I"), (b"RG03", "Q")):
        waveform = struct.pack("<4I16xd8xII56x16s12x", 140, 1, 1, 2, 2e-9, 2, 1, b"CH2")
        buffer = struct.pack(f"<IHH{size}2f", 8 + struct.calcsize(size), 1, 4, 8, 1, 2)
        yield mark + struct.pack(f"<{size}I", 0, 2) + (waveform + buffer) * 2
    lecroy = struct.pack("<16s16sHHI20xI80xI8xff12xf166x", b"WAVEDESC", b"LECROY_2_3", 1, 1, 346, 8, 2, 1, 0, 2e-9)
    yield b"#9000000354" + lecroy + bytes(8)
    yield b':WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;WFID "Ch2";XINCR 2E-9;YMULT 1;YOFF 0;YZERO 0;:CURVE #14abcd'
    for bits in (16, 24):
        header = struct.pack("<IQQII", 2_000_000, 13_560_000, 1_700_000_000, bits, 0)
        yield header + struct.pack("<I", zlib.crc32(header)) + bytes(16)
    yield b"127\n-8\n10\n"
    for method in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as session:
            for name, content in SESSION.items():
                session.writestr(name, content)
        yield packed.getvalue()


def archives() -> Iterator[bytes]:
    metadata = b'{"global": {"core:datatype": "ci8", "core:sample_rate": 2e6}}'
    recordings = [{f"{stem}.sigmf-data": bytes(8), f"{stem}.sigmf-meta": metadata} for stem in ("a", "a" * 100)]
    for members in [*recordings, {"frame.json": LISTED}]:
        for form in (tarfile.GNU_FORMAT, tarfile.PAX_FORMAT):
            with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w", format=form) as archive:
                for name, content in members.items():
                    (member := tarfile.TarInfo(name)).size = len(content)
                    archive.addfile(member, io.BytesIO(content))
            yield packed.getvalue()[:4096]
    yield b"|".join(name.encode() + b"|" + content for name, content in SESSION.items())


def listing(frames: Iterable[dict[str, str]]) -> bytes:
    rows = (
        f"{9000 * number} | {9000 * number + 2000} | {'Tag' if frame['from'] == 'picc' else 'Rdr'} |{frame['data']} |"
        for number, frame in enumerate(frames)
    )
    return "\n".join(["Start | End | Src | Data |", *rows, " | | |\x1b[32m01! [02 03](7)\x1b[0m |"]).encode()


OTHER_PROTOCOLS = [{"from": "pcd", "data": data} for data in ("0a", "0c01fa22", "260100f60a", "b24d0600ffff00033942")]


def sweeps() -> Iterator[bytes]:
    """A coil with a card over it, as impedances."""
    for q in (8, 30):
        points = ((n / 4, n * 0.4j + 9 / complex(1, q * (n / 60 - 60 / n))) for n in range(40, 90))
        yield b"# MHz Z RI R 1\n" + "".join(f"{f} {z.real:.3f} {z.imag:.3f}\n" for f, z in points).encode()


def procedures() -> Iterator[bytes]:
    for text in files("conformance/procedures/*.toml"):
        head, *parts = text.split(b"[[procedure]]")
        yield from (head + b"[[procedure]]" + part for part in parts)


SEEDS: dict[str, Iterable[bytes]] = {
    "archive": archives(),
    "binary": binaries(),
    "decoder": (
        bytes([number * 37 % 256 & 0xCF, 60 + number * 13 % 170, number % 256]) + on_air(frames[:3], number % 3 * 35)
        for number, frames in enumerate(list(sessions()) * 3)
    ),
    "exec": replies(),
    "logs": [
        *stored("*.jsonl", "session.csv", "*.pcap*"),
        *map(proxmark, [*sessions(), OTHER_PROTOCOLS]),
        *map(listing, sessions()),
        LISTED,
    ],
    "names": literals("recordings/src/samples/names.rs", "recordings/src/units.rs", "recordings/src/format.rs"),
    "procedure": [*stored("*.bench.toml"), *procedures()],
    "profile": [*stored("profile.toml"), *formulas(), *tables("limit", "conformance/profiles/**/*.toml")],
    "scope": literals("recordings/tests/scope.rs"),
    "script": [
        *stored("*-script.toml", "declaration.toml"),
        *steps(),
        *tables("scenario", "conformance/scenarios/*/*.toml"),
    ],
    "session": (bytes([mode]) + on_air(frames) for frames in sessions() for mode in (0, 3)),
    "sigmf": stored("*.sigmf-meta"),
    "touchstone": [*literals("recordings/tests/touchstone.rs"), *sweeps()],
    "trace": (
        bytes([number % 4 * 4, number * 13 % 120]) + on_air(frames[number % 2 :][:1])
        for number, frames in enumerate(sessions())
    ),
    "wav": wavs(),
}

for target, seeds in SEEDS.items():
    folder = Path(sys.argv[1], target)
    folder.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (folder / f"seed-{number}").write_bytes(seed)
