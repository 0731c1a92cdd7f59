"""Writes the images that Go's decoders get wrong, each beside a PNG file of what Pillow reads from it.

The camera files are of kinds that Go's encoder lacks.
"""

# mypy: disable-error-code="import-not-found"

import math
from pathlib import Path
from typing import Any

from PIL import Image

FOLDER = Path(__file__).resolve().parent.parent / "internal/data/format/picture/testdata"


def save(name: str, image: Image.Image, **options: Any) -> None:
    image.save(FOLDER / name, **options)
    Image.open(FOLDER / name).convert("RGB").save(FOLDER / f"{name}.png")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    # An odd number of blocks each way, and sharp edges in the luma and the colours.
    photo = Image.new("RGB", (37, 21))
    for x in range(photo.width):
        for y in range(photo.height):
            level = 0 if (x // 3 + y // 5) % 2 else 200
            photo.putpixel((x, y), (level + x, level + y, level + int(20 + 20 * math.sin(x + y))))
    save("restart-rows.jpg", photo, progressive=True, restart_marker_rows=1)
    save("restart-blocks.jpg", photo, progressive=True, restart_marker_blocks=3, quality=98, subsampling="4:2:2")
    camera = photo.crop((0, 0, 36, 20)).point(lambda level: 64 + level // 2)
    camera.save(FOLDER / "camera-422.jpeg", quality=95, subsampling="4:2:2", restart_marker_blocks=1, optimize=True)
    camera.save(FOLDER / "camera-444.jpeg", quality=100, subsampling="4:4:4", restart_marker_rows=1)
    save("lossy.webp", photo, quality=90)
    scan = photo.convert("L").point(lambda level: 255 * (level > 99)).convert("1")
    save("fax3.tiff", scan, compression="group3")
    save("fax4.tiff", scan, compression="group4")
    save("fax4-white-is-zero.tiff", scan, compression="group4", tiffinfo={262: 0})


if __name__ == "__main__":
    main()
