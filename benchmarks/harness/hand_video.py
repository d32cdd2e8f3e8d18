"""Rendered videos of a hand whose grip aperture is known. They need OpenCV."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

SKINS = {
    "very light": (255, 224, 196), "light": (232, 190, 155), "medium": (198, 134, 66),
    "dark": (120, 72, 44), "very dark": (52, 34, 26),
}  # fmt: skip
LIGHTS = {
    "bright": (1.0, 1.0, 1.0),
    "dim": (0.35, 0.35, 0.35),
    "warm": (0.9, 0.75, 0.55),
    "cool": (0.6, 0.7, 0.9),
}
_PIXELS_PER_MM = 3.0
_OVERSAMPLING = 3


def render(
    aperture: float | None,
    skin: Sequence[int],
    light: Sequence[float],
    markers: str,
    angle: float = 0.3,
    seed: int = 0,
) -> np.ndarray:
    """A hand on a table from above, with a ruler of 100 mm, under uneven light.

    `aperture` is in mm, and None hides one fingertip's marker.
    """
    import cv2

    from armlet.analysis.marker_tracking import marker_image

    scale = _PIXELS_PER_MM * _OVERSAMPLING
    picture = np.full((360 * _OVERSAMPLING, 480 * _OVERSAMPLING, 3), (150, 140, 128), np.uint8)

    def at(point: Sequence[float]) -> tuple[int, ...]:
        return tuple(np.rint(np.asarray(point) * scale).astype(int).tolist())

    def stick(code: int, point: Sequence[float], degrees: float) -> None:
        image = np.dstack([marker_image(code, 120)] * 3)
        move = cv2.getRotationMatrix2D((89.5, 89.5), degrees, 12 * scale / 120)
        move[:, 2] += np.asarray(point) * scale - 89.5
        cv2.warpAffine(image, move, picture.shape[1::-1], picture, borderMode=cv2.BORDER_TRANSPARENT)

    half = (aperture or 40) / 2 * np.array([np.cos(angle), np.sin(angle)])
    tips = [np.array([80, 45]) + side * half for side in (-1, 1)]
    for tip in tips:
        cv2.line(picture, at((80, 85)), at(tip), skin, round(20 * scale))
    for code, tip in enumerate(tips[: 2 if aperture else 1]):
        if markers == "aruco":
            stick(code, tip, 25 + 40 * code)
        else:
            cv2.circle(picture, at(tip), round(4 * scale), (30, 170, 70), -1)
    if markers == "aruco":
        stick(2, (20, 108), 0)
        stick(3, (120, 108), 0)
    else:
        cv2.rectangle(picture, at((20, 104)), np.subtract(at((120, 112)), 1).tolist(), (30, 70, 200), -1)
    frame = cv2.GaussianBlur(cv2.resize(picture, (480, 360), interpolation=cv2.INTER_AREA), (0, 0), 0.7)
    frame = frame * np.float32(light) * np.linspace(1, 0.6, 480, dtype=np.float32)[:, None]
    frame += 2 * np.random.default_rng(seed).standard_normal(frame.shape, np.float32)
    return np.ascontiguousarray(np.clip(frame, 0, 255).astype(np.uint8)[..., ::-1])


def write_video(path: Path, frames: Iterable[np.ndarray], rate: float = 10) -> Path:
    import cv2

    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), rate, (480, 360))
    for frame in frames:
        writer.write(frame)
    writer.release()
    return path
