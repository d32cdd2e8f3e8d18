"""The features by name, and the named sets of them."""

from ..errors import ArmletError, unknown
from .amplitude import LogAmplitude, RootMeanSquare, Sum
from .base import Feature
from .correlation import Correlation
from .terms import Magnitude, SignChange, Square

FEATURES: dict[str, Feature] = {
    feature.name: feature
    for feature in (
        Sum("mav", Magnitude(0), mean=True),
        Sum("wl", Magnitude(1)),
        Sum("zc", SignChange(0)),
        Sum("ssc", SignChange(1)),
        RootMeanSquare("rms", Square(0)),
        LogAmplitude("log_rms", Square(0)),
        LogAmplitude("log_mav", Magnitude(0)),
        LogAmplitude("log_damv", Magnitude(1)),
        LogAmplitude("log_damv2", Magnitude(2)),
        Correlation("corr", Square(0)),
        Correlation("dcorr", Square(1)),
    )
}

SETS = {
    "default": "log_rms,log_mav,log_damv,log_damv2,rms,corr,dcorr",
    "hudgins": "mav,wl,zc,ssc",
}


def feature_named(name: str) -> Feature:
    if name not in FEATURES:
        raise unknown("feature", name, [*FEATURES, *SETS])
    return FEATURES[name]


def parse_features(names: str) -> tuple[Feature, ...]:
    """Features from a comma-separated list of features and sets. Each is kept once."""
    features: list[Feature] = []
    for name in filter(None, (part.strip().lower() for part in names.split(","))):
        features += parse_features(SETS[name]) if name in SETS else [feature_named(name)]
    if not features:
        raise ArmletError("No feature is named. Give a list such as --features mav,wl,zc,ssc.")
    return tuple(dict.fromkeys(features))
