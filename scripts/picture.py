#!/usr/bin/env python3
"""Make the README's picture from a real run in a pseudo-terminal.

Usage: scripts/picture.py [--binary PATH] [--out docs/monitor.png] [-- ARGUMENTS OF mcmctop]

It installs pyte, Pillow and the DejaVu fonts (in matplotlib) into target/picture-venv on first
use, unless they can be found already. Plots and lines are drawn as shapes, so that they join up.
"""

from __future__ import annotations

import argparse
import fcntl
import importlib.util
import os
import pty
import select
import struct
import subprocess
import sys
import tempfile
import termios
import time
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PEERS = {"pyte": "pyte", "PIL": "pillow", "matplotlib": "matplotlib"}
WIDTH, HEIGHT, FONT_SIZE, MARGIN = 16, 32, 26, 24
COLOURS = {"dark": ("#dcdfe4", "#16181d"), "light": ("#24292f", "#ffffff")}
# Single out chain 3, halve its scale five times, and go back to all the chains.
SLOW_CHAIN_3 = "4.3s c c c - - - - - c c 7.2s"
BRAILLE_BITS = [(0, 3), (1, 4), (2, 5), (6, 7)]
# The arms of each line character: left, right, up and down; 2 is heavy.
LINES = {
    "─": (1, 1, 0, 0),
    "│": (0, 0, 1, 1),
    "━": (2, 2, 0, 0),
    "╸": (2, 0, 0, 0),
}
# The centre of each corner's arc, in cells, and the angle at which it starts.
CORNERS = {"╭": (1, 1, 180), "╮": (0, 1, 270), "╯": (0, 0, 0), "╰": (1, 0, 90)}


def ensure_peers() -> None:
    """Start again inside a virtual environment if a package is missing."""
    if all(importlib.util.find_spec(module) for module in PEERS):
        return
    venv = Path(os.environ.get("VENV", ROOT / "target" / "picture-venv"))
    python = venv / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", venv], check=True)
    subprocess.run([python, "-m", "pip", "install", "-q", *PEERS.values()], check=True)
    os.execv(python, [str(python), *sys.argv])


def capture(command: list[str], size: tuple[int, int], script: list[str]) -> Any:
    """The screen after `script`, in which a number waits that many seconds and the rest is typed."""
    import pyte

    screen = pyte.Screen(*size)
    stream = pyte.ByteStream(screen)
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", size[1], size[0], 0, 0))
    with tempfile.TemporaryDirectory() as state:
        environment = {
            "TERM": "xterm-256color",
            "LANG": "C.UTF-8",
            "MCMCTOP_STATE_DIR": state,
        }
        child = subprocess.Popen(
            command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment
        )
        try:
            for step in script:
                if not step.endswith("s") or not step[0].isdigit():
                    os.write(ours, step.encode())
                    continue
                end = time.monotonic() + float(step[:-1])
                # Reading on until a lull keeps a frame from being cut in two.
                while (
                    ready := select.select([ours], [], [], 0.01)[0]
                ) or time.monotonic() < end:
                    if ready:
                        stream.feed(os.read(ours, 1 << 16))
            if child.poll() is not None:
                sys.exit("mcmctop ended early:\n" + "\n".join(screen.display).strip())
        finally:
            child.kill()
            child.wait()
    return screen


def draw_shape(pen: Any, symbol: str, x: int, y: int, ink: str) -> bool:
    """Draw a braille, block or line character, and say whether it was one."""
    code, middle, level = ord(symbol[0]), x + WIDTH // 2, y + HEIGHT // 2
    if 0x2800 <= code <= 0x28FF:
        for row, bits in enumerate(BRAILLE_BITS):
            for column, bit in enumerate(bits):
                if code >> bit & 1:
                    left, top = x + column * WIDTH // 2 + 1, y + row * HEIGHT // 4 + 1
                    pen.rounded_rectangle([left, top, left + 5, top + 5], 2, ink)
    elif 0x2581 <= code <= 0x2588:
        top = y + HEIGHT - (code - 0x2580) * HEIGHT // 8
        pen.rectangle([x, top, x + WIDTH - 1, y + HEIGHT - 1], ink)
    elif symbol in LINES:
        ends = [(x, level), (x + WIDTH, level), (middle, y), (middle, y + HEIGHT)]
        for weight, (to_x, to_y) in zip(LINES[symbol], ends, strict=True):
            if weight:
                (left, right), (top, bottom) = (
                    sorted((middle, to_x)),
                    sorted((level, to_y)),
                )
                half = 3 if weight == 2 else 1
                if top == bottom:
                    pen.rectangle(
                        [left, level - half, right - 1, level + half - 1], ink
                    )
                else:
                    pen.rectangle(
                        [middle - half, top, middle + half - 1, bottom - 1], ink
                    )
    elif symbol in CORNERS:
        right, down, angle = CORNERS[symbol]
        radius = WIDTH // 2
        cx, cy = x + right * WIDTH, level + (radius if down else -radius)
        box = [cx - radius - 1, cy - radius - 1, cx + radius, cy + radius]
        pen.arc(box, angle, angle + 90, ink, 2)
        top, bottom = sorted((cy, y + down * HEIGHT))
        pen.rectangle([middle - 1, top, middle, bottom - 1], ink)
    else:
        return False
    return True


def render(screen: Any, theme: str) -> Any:
    import matplotlib
    from PIL import Image, ImageDraw, ImageFont

    folder = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
    names = ["DejaVuSansMono.ttf", "DejaVuSansMono-Bold.ttf"]
    fonts = [ImageFont.truetype(str(folder / name), FONT_SIZE) for name in names]
    text, paper = COLOURS[theme]
    size = (screen.columns * WIDTH + 2 * MARGIN, screen.lines * HEIGHT + 2 * MARGIN)
    image = Image.new("RGB", size, paper)
    pen = ImageDraw.Draw(image)
    for row in range(screen.lines):
        for column in range(screen.columns):
            cell = screen.buffer[row][column]
            x, y = MARGIN + column * WIDTH, MARGIN + row * HEIGHT
            ink = text if cell.fg == "default" else "#" + cell.fg
            ground = paper if cell.bg == "default" else "#" + cell.bg
            if cell.reverse:
                ink, ground = ground, ink
            pen.rectangle([x, y, x + WIDTH - 1, y + HEIGHT - 1], ground)
            if cell.data and not draw_shape(pen, cell.data, x, y, ink):
                pen.text((x, y), cell.data, ink, fonts[cell.bold])
    return image.quantize(256, dither=Image.Dither.NONE)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--binary", type=Path, help="default: a release build")
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "monitor.png")
    parser.add_argument("--size", default="132x38")
    parser.add_argument("--theme", choices=COLOURS, default="dark")
    parser.add_argument(
        "--script", default=SLOW_CHAIN_3, help="keys and waits, such as '2s + 1.5s'"
    )
    parser.add_argument(
        "arguments", nargs="*", default=["run", "cavendish", "--seed", "1"]
    )
    options = parser.parse_args()
    ensure_peers()
    if options.binary is None:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    binary = options.binary or ROOT / "target" / "release" / "mcmctop"
    columns, rows = map(int, options.size.split("x"))
    command = [str(binary), *options.arguments, "--theme", options.theme]
    screen = capture(command, (columns, rows), options.script.split())
    render(screen, options.theme).save(options.out, optimize=True)


if __name__ == "__main__":
    main()
