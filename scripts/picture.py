#!/usr/bin/env python3
"""Regenerates docs/dashboard.svg: runs the real dashboard on sim:demo in tmux, and draws what the terminal shows.

Usage: scripts/picture.py [BINARY]     Without BINARY, it builds one. It needs tmux.
"""

import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COLUMNS, ROWS = 142, 45
WIDTH, HEIGHT, BORDER = 8, 16, 12
INK, PAPER = "#d8dee9", "#14171c"
PATIENCE_SECONDS = 120

# Lines, blocks and Braille are drawn as shapes, so that the picture does not depend on the viewer's fonts.
STROKES = {
    "─": "m0 8h8",
    "│": "m4 0v16",
    "┃": "m3 0v16m1 0v-16m1 0v16",
    "┊": "m4 1v2m0 2v2m0 2v2m0 2v2",
    "╵": "m4 0v8",
    "╷": "m4 8v8",
    "╻": "m3 8v8m1 0v-8m1 0v8",
    "╭": "m4 16v-4q0-4 4-4",
    "╮": "m4 16v-4q0-4-4-4",
    "╰": "m4 0v4q0 4 4 4",
    "╯": "m4 0v4q0 4-4 4",
}
BARS = "▁▂▃▄▅▆▇█"
BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]


@dataclass(frozen=True)
class Pen:
    colour: str | None = None
    bold: bool = False
    reverse: bool = False


def indexed(number: int) -> str:
    """A colour of xterm's cube or grey ramp."""
    if number >= 232:
        return "#" + f"{8 + 10 * (number - 232):02x}" * 3
    levels = [(number - 16) // step % 6 for step in (36, 6, 1)]
    return "#" + "".join(f"{55 + 40 * level if level else 0:02x}" for level in levels)


def restyle(pen: Pen, parameters: str) -> Pen:
    codes = iter(int(code or 0) for code in parameters.split(";"))
    for code in codes:
        if code == 0:
            pen = Pen()
        elif code in (1, 22):
            pen = replace(pen, bold=code == 1)
        elif code in (7, 27):
            pen = replace(pen, reverse=code == 7)
        elif code in (38, 39):
            pen = replace(pen, colour=indexed(next(itertools.islice(codes, 1, 2))) if code == 38 else None)
    return pen


def runs(screen: str) -> Iterator[tuple[int, int, Pen, str]]:
    """Each stretch of one style, with its column and row."""
    pen = Pen()
    for row, line in enumerate(screen.splitlines()):
        column = 0
        for index, part in enumerate(re.split(r"\x1b\[([\d;]*)m", line)):
            if index % 2:
                pen = restyle(pen, part)
            elif part:
                yield column, row, pen, part
                column += len(part)


def shape(character: str) -> str | None:
    """The path of a character that is not drawn as text, from the top left of its cell."""
    if "\u2800" <= character <= "\u28ff":
        dots = [dot for bit, dot in enumerate(BRAILLE_DOTS) if ord(character) >> bit & 1]
        return "".join(f"m{1 + 4 * x} {1 + 4 * y}h2v2h-2zm{-1 - 4 * x} {-1 - 4 * y}" for x, y in dots)
    if character in BARS:
        return f"m0 16h8v-{2 + 2 * BARS.index(character)}h-8z"
    return STROKES.get(character)


def svg(screen: str, ink: str = INK, paper: str = PAPER) -> str:
    """Draws a screen as `tmux capture-pane -e` gives it."""
    paths: dict[str, list[str]] = defaultdict(list)
    parts, columns = [], 0
    for column, row, pen, text in runs(screen):
        colour, top, columns = pen.colour or ink, row * HEIGHT, max(columns, column + len(text))
        if pen.reverse:
            size = f'width="{len(text) * WIDTH}" height="{HEIGHT}"'
            parts.append(f'<rect x="{column * WIDTH}" y="{top}" {size} fill="{colour}"/>')
            colour = paper
        letters = {}
        for left, character in zip(itertools.count(column * WIDTH, WIDTH), text):
            if path := shape(character):
                paint = f'fill="none" stroke="{colour}"' if character in STROKES else f'fill="{colour}"'
                paths[paint].append(f"M{left} {top}{path}")
            elif character != " ":
                letters[left] = character
        if letters:
            place = f'x="{" ".join(map(str, letters))}" y="{top + 12}"' + ' font-weight="bold"' * pen.bold
            parts.append(f'<text {place} fill="{colour}">{escape("".join(letters.values()))}</text>')
    parts += [f'<path {paint} d="{"".join(path)}"/>' for paint, path in paths.items()]
    width, height = columns * WIDTH + 2 * BORDER, len(screen.splitlines()) * HEIGHT + 2 * BORDER
    head = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}">',
        "<title>The proxscope dashboard, watching a simulated reader and card</title>",
        f'<rect width="{width}" height="{height}" rx="8" fill="{paper}"/>',
        f'<g transform="translate({BORDER} {BORDER})" font-size="13"',
        ' font-family="DejaVu Sans Mono,Menlo,Consolas,Liberation Mono,monospace">',
    ]
    return "\n".join([*head, *parts, "</g></svg>\n"])


def capture(binary: Path, folder: str) -> str:
    """One round of the demo, with the reader's long SOF selected."""
    environment = {name: value for name, value in os.environ.items() if name not in ("NO_COLOR", "TMUX")}

    def tmux(*arguments: str) -> str:
        command = ["tmux", "-u", "-f", os.devnull, "-S", f"{folder}/socket", *arguments]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8", env=environment).stdout

    def wait_for(text: str) -> str:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while text not in tmux("capture-pane", "-p"):
            if time.monotonic() > deadline:
                sys.exit(f"the dashboard never showed {text!r}")
            time.sleep(0.1)
        time.sleep(0.5)
        return tmux("capture-pane", "-p", "-e", "-N")

    size = ["-x", str(COLUMNS), "-y", str(ROWS)]
    tmux("new-session", "-d", *size, str(binary), "monitor", "sim:demo", "--duration", "95ms")
    try:
        wait_for("ended ×")
        tmux("send-keys", "/", "b.sof_low", "Enter")
        return wait_for("Envelope of REQB")
    finally:
        tmux("kill-server")


def main() -> None:
    if len(sys.argv) < 2:
        subprocess.run(["cargo", "build", "--release", "--locked"], check=True, cwd=ROOT)
    binary = Path(sys.argv[1]).resolve() if len(sys.argv) > 1 else ROOT / "target/release/proxscope"
    with tempfile.TemporaryDirectory() as folder:
        (ROOT / "docs/dashboard.svg").write_text(svg(capture(binary, folder)), encoding="utf-8")


if __name__ == "__main__":
    main()
