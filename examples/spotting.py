"""A real image pipeline for the built-in `drones`: each films a field, and a server marks the car.

pip install pillow
dwcnc simulate drones --app examples/spotting.py --slots 1000
dwcnc report
"""

import io
import random

from PIL import Image, ImageChops, ImageDraw, ImageFilter

from dwcnc.app import App

WIDTH, HEIGHT = 400, 300


def camera(node: str, number: int) -> bytes:
    """A JPEG of a drone's own field, across which a red car drives. Its only randomness is seeded."""
    rng = random.Random(node)
    grass = Image.frombytes("L", (WIDTH // 4, HEIGHT // 4), rng.randbytes(WIDTH * HEIGHT // 16)).resize(
        (WIDTH, HEIGHT)
    )
    picture = Image.merge(
        "RGB", [grass.point(lambda level, low=low: low + level // 4) for low in (50, 110, 40)]
    )
    road, x = rng.randrange(40, HEIGHT - 80), (rng.randrange(WIDTH) + 3 * number) % (WIDTH - 40)
    pen = ImageDraw.Draw(picture)
    pen.rectangle((0, road, WIDTH, road + 40), "gray")
    pen.rectangle((x, road + 10, x + 40, road + 30), "red")
    return jpeg(picture, quality=70)


def detect(frame: bytes) -> bytes:
    """A smaller picture, with a box round all that is red."""
    picture = Image.open(io.BytesIO(frame))
    red, green, _ = picture.filter(ImageFilter.BoxBlur(2)).split()
    left, top, right, bottom = (
        ImageChops.subtract(red, green).point(lambda level: 255 * (level > 100)).getbbox()
    )
    ImageDraw.Draw(picture).rectangle((left - 8, top - 8, right + 8, bottom + 8), outline="yellow", width=4)
    return jpeg(picture.reduce(2), quality=30)


def jpeg(picture: Image.Image, quality: int) -> bytes:
    file = io.BytesIO()
    picture.save(file, "JPEG", quality=quality)
    return file.getvalue()


app = App(sources={"input": camera}, functions={"detect": detect})
