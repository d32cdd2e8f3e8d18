"""Simulated recordings and rendered videos whose truth is known."""

import subprocess

import numpy as np

from armlet import api
from armlet.core.model.folder import save_model
from support.common import compile_natively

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
PIXELS_A_MM = 3.0
_FINE = 3


def bursts(times, sizes, width, seconds, rate=200, channels=4, seed=0):
    """Noise of size 10, and of so much more in each burst. A size may be one for each channel."""
    clock, level = np.arange(round(seconds * rate)) / rate, np.full((round(seconds * rate), channels), 10.0)
    for time, size in zip(times, sizes, strict=True):
        level += np.clip(3 - 6 * np.abs(clock - time) / width, 0, 1)[:, None] * np.asarray(size)
    return np.rint(level * np.random.default_rng(seed).normal(size=level.shape))


def labels_at(times, names, width, seconds, rate=200, rest=""):
    labels = np.full(round(seconds * rate), rest, object)
    for time, name in zip(times, names, strict=True):
        labels[round((time - width / 2) * rate) : round((time + width / 2) * rate)] = name
    return labels.tolist()


def native_events(model, folder, frames):
    """What the exported C finds, under sanitizers."""
    save_model(model, folder / "model")
    api.export(folder / "model", folder / "events")
    program = compile_natively(folder / "events", "event_trace.c")
    lines = subprocess.run(
        program, input=frames.tobytes(), capture_output=True, check=True
    ).stdout.splitlines()
    return [tuple(map(int, line.split())) for line in lines]


def render(aperture, skin, light, markers, angle=0.3, seed=0):
    """A hand on a table from above, with a ruler of 100 mm, under uneven light. None hides a marker."""
    import cv2

    from armlet.analysis.tracking import marker_image

    scale = PIXELS_A_MM * _FINE
    picture = np.full((360 * _FINE, 480 * _FINE, 3), (150, 140, 128), np.uint8)

    def at(point):
        return tuple(np.rint(np.asarray(point) * scale).astype(int).tolist())

    def stick(code, point, turn):
        image = np.dstack([marker_image(code, 120)] * 3)
        move = cv2.getRotationMatrix2D((89.5, 89.5), turn, 12 * scale / 120)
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
        stick(2, (20, 108), 0), stick(3, (120, 108), 0)
    else:
        cv2.rectangle(picture, at((20, 104)), np.subtract(at((120, 112)), 1).tolist(), (30, 70, 200), -1)
    frame = cv2.GaussianBlur(cv2.resize(picture, (480, 360), interpolation=cv2.INTER_AREA), (0, 0), 0.7)
    frame = frame * np.float32(light) * np.linspace(1, 0.6, 480, dtype=np.float32)[:, None]
    frame += 2 * np.random.default_rng(seed).standard_normal(frame.shape, np.float32)
    return np.ascontiguousarray(np.clip(frame, 0, 255).astype(np.uint8)[..., ::-1])


def write_video(path, frames, rate=10):
    import cv2

    writer = cv2.VideoWriter(str(path), cv2.VideoWriter_fourcc(*"MJPG"), rate, (480, 360))
    for frame in frames:
        writer.write(frame)
    writer.release()
    return path
