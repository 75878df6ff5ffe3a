"""Draw each picture of the manual by its page's examples: ``python docs/images/draw.py``."""

import contextlib
import doctest
import re
import tempfile
from pathlib import Path

from PIL import Image

IMAGES = Path(__file__).resolve().parent


def draw(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    names = [name for name in re.findall(r"\(images/([\w.-]+)\)", text) if f'"{name}"' in text]
    if not names:
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        doctest.testfile(str(page), module_relative=False, optionflags=doctest.NORMALIZE_WHITESPACE)
        for name in names:
            with Image.open(name) as image:
                # A palette of 256 colours makes the file a third as large.
                small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
            small.save(IMAGES / name, optimize=True)


if __name__ == "__main__":
    for one in sorted(IMAGES.parent.glob("*.md")):
        draw(one)
