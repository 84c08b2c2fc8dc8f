#!/usr/bin/env python3
"""Make the README's animation, or a still, from a real run in a pseudo-terminal.

Usage: scripts/picture.py [--binary PATH] [--out docs/monitor.gif] [-- ARGUMENTS OF mcmctop]

An --out that ends in .png gets the last frame alone.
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
# Watch the fault being found, tune the proposals, and watch the chains converge.
FIND_AND_MEND = "7s a 9s"
FRAME_SECONDS, LAST_FRAME_SECONDS, CAPTION_SECONDS = 0.5, 3.0, 2.5
ANIMATION_SCALE, ANIMATION_COLOURS, MOST_BYTES = 0.625, 48, 600_000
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


def capture(
    command: list[str], size: tuple[int, int], script: list[str]
) -> list[tuple[Any, str]]:
    """The screen and a caption at each frame of `script`, in which a number waits that many
    seconds and the rest is typed."""
    import pyte

    screen = pyte.Screen(*size)
    frames: list[tuple[Any, str]] = []
    caption = ""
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
                    caption = f"pressed {step}"
                    continue
                for frame in range(max(round(float(step[:-1]) / FRAME_SECONDS), 1)):
                    end = time.monotonic() + FRAME_SECONDS
                    # Reading on until a lull keeps a frame from being cut in two.
                    while (
                        ready := select.select([ours], [], [], 0.01)[0]
                    ) or time.monotonic() < end:
                        if ready:
                            stream.feed(os.read(ours, 1 << 16))
                    cells = [
                        [screen.buffer[row][column] for column in range(size[0])]
                        for row in range(size[1])
                    ]
                    is_fresh = frame * FRAME_SECONDS < CAPTION_SECONDS
                    frames.append((cells, caption if is_fresh else ""))
            if child.poll() is not None:
                sys.exit("mcmctop ended early:\n" + "\n".join(screen.display).strip())
        finally:
            child.kill()
            child.wait()
    return frames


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


def render(cells: Any, caption: str, theme: str) -> Any:
    import matplotlib
    from PIL import Image, ImageDraw, ImageFont

    folder = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
    names = ["DejaVuSansMono.ttf", "DejaVuSansMono-Bold.ttf"]
    fonts = [ImageFont.truetype(str(folder / name), FONT_SIZE) for name in names]
    text, paper = COLOURS[theme]
    size = (len(cells[0]) * WIDTH + 2 * MARGIN, len(cells) * HEIGHT + 2 * MARGIN)
    image = Image.new("RGB", size, paper)
    pen = ImageDraw.Draw(image)
    for row, line in enumerate(cells):
        for column, cell in enumerate(line):
            x, y = MARGIN + column * WIDTH, MARGIN + row * HEIGHT
            ink = text if cell.fg == "default" else "#" + cell.fg
            ground = paper if cell.bg == "default" else "#" + cell.bg
            if cell.reverse:
                ink, ground = ground, ink
            pen.rectangle([x, y, x + WIDTH - 1, y + HEIGHT - 1], ground)
            if cell.data and not draw_shape(pen, cell.data, x, y, ink):
                pen.text((x, y), cell.data, ink, fonts[cell.bold])
    if caption:
        x, y, half = size[0] // 2, size[1] * 3 // 5, (len(caption) + 3) * WIDTH // 2
        pen.rounded_rectangle([x - half, y - HEIGHT, x + half, y + HEIGHT], 12, text)
        pen.text((x, y), caption, paper, fonts[1], anchor="mm")
    return image


def animate(images: list[Any], out: Path) -> None:
    """One palette serves all frames, so that only what changes is stored."""
    from PIL import Image

    width, height = (round(side * ANIMATION_SCALE) for side in images[0].size)
    small = [image.resize((width, height), Image.Resampling.BOX) for image in images]
    strip = Image.new("RGB", (width, height * len(small)))
    for index, image in enumerate(small):
        strip.paste(image, (0, index * height))
    palette = strip.quantize(ANIMATION_COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (
        it.quantize(palette=palette, dither=Image.Dither.NONE) for it in small
    )
    seconds = [FRAME_SECONDS] * len(rest) + [LAST_FRAME_SECONDS]
    durations = [round(1000 * each) for each in seconds]
    first.save(
        out,
        save_all=True,
        append_images=rest,
        duration=durations,
        loop=0,
        optimize=True,
    )
    if out.stat().st_size > MOST_BYTES:
        sys.exit(f"{out} has over {MOST_BYTES:,} bytes: shorten the script or the size")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--binary", type=Path, help="default: a release build")
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "monitor.gif")
    parser.add_argument("--size", default="100x28")
    parser.add_argument("--theme", choices=COLOURS, default="dark")
    parser.add_argument(
        "--script", default=FIND_AND_MEND, help="keys and waits, such as '2s + 1.5s'"
    )
    parser.add_argument(
        "arguments",
        nargs="*",
        default=["run", "tuning", "--seed", "1", "--rate", "400"],
    )
    options = parser.parse_args()
    ensure_peers()
    if options.binary is None:
        subprocess.run(["cargo", "build", "--release"], cwd=ROOT, check=True)
    binary = options.binary or ROOT / "target" / "release" / "mcmctop"
    columns, rows = map(int, options.size.split("x"))
    command = [str(binary), *options.arguments, "--theme", options.theme]
    frames = capture(
        [*command, "--pixels", "off"], (columns, rows), options.script.split()
    )
    if options.out.suffix == ".gif":
        animate([render(*frame, options.theme) for frame in frames], options.out)
    else:
        still = render(frames[-1][0], "", options.theme)
        still.quantize(256).save(options.out, optimize=True)


if __name__ == "__main__":
    main()
