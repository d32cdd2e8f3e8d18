"""A real run of each command, for the keys that it prints and the files that it writes.

Each function takes an empty folder and yields what the command printed, once for each way to run it
that fills other keys. `[]` in a route is an element of a list, and `*` is a label.
"""

import json
import shutil

from listing import files_in
from released_support import (
    FIXTURES,
    REACHES,
    SEARCH,
    json_of,
    output_of,
    write_bursts,
    write_reaches,
    write_study,
)

from armlet import api

LABELS = {"rest", "reach", "wipe", "small", "medium", "large"}
QUICK = ["--rate", "200", "--features", "log_mav"]
MODEL, EVENT_MODEL, BUILD = FIXTURES / "model-2-bayes", FIXTURES / "model-3-event", FIXTURES / "build-1"
RUNS = {}


def command(function):
    RUNS[function.__name__] = function
    return function


def output_items(name, folder):
    """The keys that a command prints, then the files that it writes to `out`."""
    routes = [f"{name} {route}" for printed in RUNS[name](folder) for route in routes_in(printed, "")]
    routes += [f"{name} writes {path}" for path in files_in(folder / "out")]
    return {route: [] for route in routes}


def routes_in(value, route):
    if isinstance(value, dict):
        for key, item in value.items():
            below = f"{route}.{'*' if key in LABELS else key}".removeprefix(".")
            yield below
            yield from routes_in(item, below)
    elif isinstance(value, list):
        for item in value:
            yield from routes_in(item, f"{route}[]")


def columns_of(text):
    header = text.splitlines()[0].split(",")
    return {f"column {number} is {name}": None for number, name in enumerate(header, 1)}


def wearers(folder):
    for number in range(3):
        write_reaches(folder / "data" / f"s{number}.csv", 4, seed=number)
    return [folder / "data", "--pattern", "{subject}.csv", *QUICK]


@command
def demo(folder):
    yield json_of("demo", "-o", folder / "out", "--features", "log_mav", "--hop", "1000", "--no-report")


@command
def run(folder):
    yield json_of("run", REACHES, "-o", folder / "out", *QUICK, "--hop", "200", "--vote", "3")


@command
def inspect(folder):
    yield json_of("inspect", REACHES, "--rate", "200")


@command
def convert(folder):
    yield json_of("convert", REACHES, "--rate", "200", "-o", folder / "out")


@command
def datasets(folder):
    listed = json_of("datasets")
    yield listed
    yield {f"name is {each['name']}": None for each in listed["datasets"]}


@command
def train(folder):
    data = wearers(folder)
    yield json_of("train", *data, "-o", folder / "out", "--split", "subject", "--adapt", "--vote", "3")
    yield json_of("train", *data, "-o", folder / "a", "--event", "reach", "--curve", "--no-report")
    yield json_of("train", *data, "-o", folder / "b", "--event", "reach", "--per-wearer", "--no-report")


@command
def search(folder):
    shutil.copytree(FIXTURES / "search-1", folder / "out")
    yield json_of("search", REACHES, "-o", folder / "out", *SEARCH)


@command
def adapt(folder):
    yield json_of("adapt", MODEL, REACHES, "-o", folder / "out")


@command
def calibrate(folder):
    yield json_of("calibrate", MODEL, REACHES, "-o", folder / "out")


@command
def finetune(folder):
    yield json_of("finetune", FIXTURES / "model-2-network", REACHES, "-o", folder / "out", "--steps", "1")


@command
def reproduce(folder):
    yield json_of("reproduce", "game-gestures")


@command
def models(folder):
    listed = json_of("models")
    yield listed
    yield {f"name is {model['name']}": model["options"] for model in listed["models"]}


@command
def evaluate(folder):
    yield json_of("evaluate", MODEL, REACHES)
    yield json_of("evaluate", EVENT_MODEL, REACHES)


@command
def predict(folder):
    yield columns_of(output_of("predict", MODEL, REACHES))
    six_channels = write_bursts(folder / "six.csv", [[90] * 6])
    yield columns_of(output_of("predict", FIXTURES / "model-2-six-channels", six_channels))
    yield columns_of(output_of("predict", FIXTURES / "model-3-aperture", REACHES))


@command
def features(folder):
    yield columns_of(output_of("features", REACHES, "--rate", "200", "--features", "mav,corr"))


@command
def export(folder):
    yield json_of("export", MODEL, "-o", folder / "c")
    yield json_of("export", FIXTURES / "model-2-network" / "classifier.tflite", "-o", folder / "network")


@command
def profile(folder):
    yield json_of("profile", MODEL)


@command
def boards(folder):
    listed = json_of("boards")
    yield listed
    yield {f"name is {board['name']}": None for board in listed["boards"]}


@command
def build(folder):
    yield json_of("build", "--channels", "2", "--rate", "200", "--board", "pico", "-o", folder / "out")


@command
def flash(folder):
    api.build(MODEL, folder / "firmware", "nucleo-f446re")
    yield json_of("flash", folder / "firmware", "--dry-run")


@command
def doctor(folder):
    with api.emulate(BUILD) as board:
        yield json_of("doctor", "--port", board.port, status=None)  # It depends on what is installed.


@command
def verify(folder):
    short = write_reaches(folder / "short.csv", 1)
    shutil.copytree(BUILD, folder / "build")
    (folder / "rig.toml").write_text('version = 1\n[[board]]\nfirmware = "build"\n')
    yield json_of("verify", EVENT_MODEL, short, "--rig", folder / "rig.toml")
    # An image of another model that claims this one's hash, which gives a first mismatch.
    settings = api.Settings(rate=200, features="log_mav,wl", event="reach", window=750, report=False)
    other = api.train(REACHES, folder / "other", settings).model_hash
    built = json.loads((BUILD / "build.json").read_bytes())["model_hash"]
    image = folder / "build" / "firmware.bin"
    image.write_bytes(image.read_bytes().replace(built.encode(), other.encode()))
    yield json_of("verify", folder / "other", short, "--firmware", folder / "build", status=1)


@command
def monitor(folder):
    with api.emulate(BUILD) as board:
        yield json.loads(output_of("monitor", "--port", board.port, "--count", "1"))


@command
def record(folder):
    brief = ["--gestures", "reach", "--repetitions", "1", "--take", "1", "--rest", "1", "--trim", "0.2"]
    with api.emulate(BUILD, speed=8) as board:
        yield json_of(
            "record", "-o", folder / "take.csv", "--port", board.port, "--force", *brief, status=None
        )
    yield columns_of((folder / "take.csv").read_text())


@command
def log(folder):
    with api.emulate(BUILD) as board:
        yield json_of("log", "-o", folder / "events.csv", "--port", board.port)
    yield columns_of((folder / "events.csv").read_text())


@command
def detect(folder):
    yield json_of("detect", EVENT_MODEL, REACHES)


@command
def report(folder):
    yield json_of("report", FIXTURES / "events-1.csv", "-o", folder / "week.html")


@command
def repetitions(folder):
    yield json_of("repetitions", write_bursts(folder / "take.csv", [[80, 80]] * 4), "--rate", "200")


@command
def aperture(folder):
    yield json_of("aperture", folder / "study", "-o", folder / "out", *write_study(folder / "study", 3))
    for table in sorted((folder / "out").glob("*.csv")):
        yield {f"{table.name} {column}": None for column in columns_of(table.read_text())}


@command
def video(folder):
    import cv2
    import numpy as np

    frame = np.full((120, 160, 3), 128, np.uint8)
    for centre in ((40, 60), (120, 60)):
        cv2.circle(frame, centre, 8, (70, 170, 30), -1)
    writer = cv2.VideoWriter(str(folder / "hand.avi"), cv2.VideoWriter_fourcc(*"MJPG"), 10, (160, 120))
    for _ in range(3):
        writer.write(frame)
    writer.release()
    options = ["--markers", "green", "--ruler", "10,100,150,100"]
    yield json_of("video", folder / "hand.avi", "-o", folder / "hand.csv", *options)
    yield columns_of((folder / "hand.csv").read_text())
