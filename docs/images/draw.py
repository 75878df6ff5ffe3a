"""Draw the pictures of the README and the manual. Run as ``python docs/images/draw.py``."""

from pathlib import Path

import iris_sample_data
from matplotlib.figure import Figure
from PIL import Image

import xdma


def save(figure: Figure, name: str) -> None:
    """A palette of 256 colours makes the file a third as large."""
    path = Path(__file__).with_name(name)
    figure.savefig(path, dpi=100)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(path, optimize=True)


def main() -> None:
    tas = xdma.open_record(Path(iris_sample_data.path, "A1B_north_america.nc"))
    result = xdma.fluctuation(tas).compute()
    drawn = xdma.plot.result(result)
    save(drawn.figure, "map.png")
    save(xdma.plot.result(result.sel(latitude=45, longitude=225)).figure, "curve.png")


if __name__ == "__main__":
    main()
