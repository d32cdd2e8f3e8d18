"""Finding markers in a frame by hue or by ArUco code. Neither depends on how dark the skin is."""

import colorsys
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..core.arrays import Array, Floats
from ..core.errors import DependencyError, UsageError, how_to_install

try:
    import cv2
except ImportError as error:
    raise DependencyError(f"Video needs OpenCV. {how_to_install('video')}") from error

Finder = Callable[[Array], Floats | None]
"""From a BGR frame to two points, as x and y in pixels; None if they are not both there."""

COLOURS = {"green": 120.0, "cyan": 180.0, "blue": 225.0, "magenta": 300.0}
FINGER_CODES, RULER_CODES = (0, 1), (2, 3)
_HUE_TOLERANCE = 30.0
_SKIN_HUES = (-20.0, 70.0)
_MIN_SATURATION, _MIN_CHROMA = 0.35, 16
_MIN_PIXELS = 12
_MIN_SHARE = 0.2
"""Of the larger marker's area. A smaller patch is a speck, not the other marker."""
_MARGIN = 4


def finders(markers: str, ruler: str) -> tuple[Finder, Finder]:
    """The finders of the finger markers and of the ruler's ends, from --markers and --ruler."""
    hues = (
        [] if markers == "aruco" else [_hue_of(name.strip(), "--markers") for name in markers.split(",", 1)]
    )
    fingers = Dots(tuple(hues)) if hues else Coded(FINGER_CODES)
    ends: Finder = Coded(RULER_CODES)
    if re.fullmatch(r"\d+\.?\d*( *, *\d+\.?\d*){3}", ruler):
        ends = Fixed(np.array(ruler.split(","), float).reshape(2, 2))
    elif ruler != "aruco":
        hues.append(_hue_of(ruler, "--ruler"))
        ends = Bar(hues[-1])
    if any(_hue_distance(a, b) < 1.5 * _HUE_TOLERANCE for a, b in combinations(hues, 2)):
        raise UsageError("These colours are too alike. Name a colour once, and give the ruler another.")
    return fingers, ends


def _hue_of(colour: str, flag: str) -> float:
    if colour in COLOURS:
        return COLOURS[colour]
    if re.fullmatch(r"#?[0-9a-f]{6}", colour):
        hue, saturation, _ = colorsys.rgb_to_hsv(*bytes.fromhex(colour.lstrip("#")))
        if saturation >= _MIN_SATURATION and _SKIN_HUES[1] < 360 * hue < 360 + _SKIN_HUES[0]:
            return 360 * hue
    raise UsageError(
        f"{flag} takes aruco, {', '.join(COLOURS)} or a colour such as #00b050, not {colour!r}. Black, "
        "white, red, orange and yellow cannot be told from every skin."
    )


def _hue_distance(first: Floats | float, second: float) -> Floats:
    return np.abs((first - second + 180) % 360 - 180)


@dataclass(frozen=True)
class Fixed:
    """Two points that the user gave."""

    points: Floats

    def __call__(self, frame: Array) -> Floats:
        return self.points


@dataclass(frozen=True)
class Coded:
    """The centres of two ArUco markers of the 4x4 dictionary."""

    codes: tuple[int, int]

    def __call__(self, frame: Array) -> Floats | None:
        parameters = cv2.aruco.DetectorParameters()
        parameters.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        parameters.minMarkerDistanceRate = (
            0.03  # Else the edge of a sticker may be taken in place of its code.
        )
        detector = cv2.aruco.ArucoDetector(_dictionary(), parameters)
        corners, codes, _ = detector.detectMarkers(frame)
        centres = {
            int(code): quad.reshape(4, 2).mean(0)
            for quad, code in zip(corners, np.ravel(codes), strict=False)
        }
        return np.array([centres[code] for code in self.codes]) if set(self.codes) <= set(centres) else None


@dataclass(frozen=True)
class Dots:
    """The centres of the two largest patches of one hue, or of the largest of each of two."""

    hues: tuple[float, ...]

    def __call__(self, frame: Array) -> Floats | None:
        patches = [patch for hue in self.hues for patch in _patches(frame, hue, 2 // len(self.hues))]
        if len(patches) < 2 or min(map(len, patches)) < _MIN_SHARE * max(map(len, patches)):
            return None
        return np.array([patch.mean(0) for patch in patches])


@dataclass(frozen=True)
class Bar:
    """The ends of the largest patch of a hue, which is a rectangle."""

    hue: float

    def __call__(self, frame: Array) -> Floats | None:
        for patch in _patches(frame, self.hue, 1):
            variances, axes = np.linalg.eigh(np.cov(patch.T))
            half = axes[:, 1] * np.sqrt(3 * variances[1])
            return patch.mean(0) + np.array([-half, half])
        return None


def marker_image(code: int, pixels: int) -> Array:
    """Black on white, with the white border that detection needs."""
    return np.pad(
        cv2.aruco.generateImageMarker(_dictionary(), code, pixels), pixels // 4, constant_values=255
    )


def _dictionary() -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)


def _patches(frame: Array, hue: float, count: int) -> list[Floats]:
    """The pixel coordinates of each of the largest patches of a hue."""
    hues, saturation, value = cv2.split(cv2.cvtColor(cv2.blur(frame, (3, 3)), cv2.COLOR_BGR2HSV))
    is_marker = (_hue_distance(2.0 * np.arange(256), hue) <= _HUE_TOLERANCE)[hues.astype(np.uint8)]
    is_marker &= (saturation >= 255 * _MIN_SATURATION) & (
        saturation * value.astype(np.uint16) >= 255 * _MIN_CHROMA
    )
    _, numbers, boxes, _ = cv2.connectedComponentsWithStats(is_marker.astype(np.uint8))
    patches = []
    for number in 1 + np.argsort(-boxes[1:, cv2.CC_STAT_AREA])[:count]:
        left, top, width, height, area = boxes[number].tolist()
        corner = max(0, left - _MARGIN), max(0, top - _MARGIN)
        box = slice(corner[1], top + height + _MARGIN), slice(corner[0], left + width + _MARGIN)
        if area >= _MIN_PIXELS:
            patches.append(np.argwhere(_sharpened(frame[box], numbers[box] == number))[:, ::-1] + corner)
    return [patch for patch in patches if len(patch) >= _MIN_PIXELS]


def _sharpened(picture: Array, rough: Array) -> Array:
    """The patch's mask, cut half-way between its colour and its surroundings', so blur does not widen it."""
    near = cv2.dilate(rough.astype(np.uint8), np.ones((_MARGIN + 1,) * 2, np.uint8)) > 0
    if near.all():
        return rough
    chroma = picture - picture.mean(2, keepdims=True)
    inside, outside = np.median(chroma[rough], axis=0), np.median(chroma[~near], axis=0)
    return near & ((chroma - (inside + outside) / 2) @ (inside - outside) > 0)
