"""`inspect`, `convert` and `datasets`, and reading options on the command line."""

import csv
import http.server
import io
import json
import threading
import zipfile
from dataclasses import replace
from hashlib import md5
from xml.etree import ElementTree

import numpy as np
import pytest
from support import reading as made
from support.common import armlet, contents, shared
from support.reading import COUNT, EMG, labels_of, put, samples_of, table

from armlet import api
from armlet.core.recordings import downloading
from armlet.core.recordings.conversion import convert
from armlet.core.recordings.public_sets import PUBLIC_SETS

ODD_LABELS = ["*/", 'a "b", c', "{{7*7}}", "<script>", "=1+1", "'=2", "-3", "$é_$", "握拳", "\x1b[2J"]


@pytest.fixture
def odd(tmp_path):
    np.savez(tmp_path / "odd.npz", emg=EMG[:, :2], labels=np.repeat(ODD_LABELS, 40), rate=200, subject="@a")
    return tmp_path / "odd.npz"


def test_inspect_shows_columns_gaps_and_repeats(tmp_path):
    time = (COUNT + 2 * (COUNT > 99) + 900 * (COUNT > 299)) / 200
    path = put(tmp_path / "t.csv", "t,ch1,ch2,ch3,Vbat\n" + table(time, EMG[COUNT // 2, :3], 3.7))
    done = armlet("inspect", path, "--json")
    found = json.loads(done.stdout)
    assert (found["gaps"], found["repeated_rows"]) == (
        {"breaks": 1, "dropouts": 1, "missing_samples": 2},
        200,
    )
    assert [column["use"] for column in found["columns"]] == ["time", "ch1", "ch2", "ch3", "unused battery"]
    assert "Vbat  unused battery" in done.stderr
    assert "true rate may be about 100 Hz" in done.stderr


def test_a_counter_under_a_channels_name_is_pointed_out(tmp_path):
    found = api.inspect(put(tmp_path / "t.csv", "ch1,ch2\n" + table(COUNT % 256, EMG[:, 0])))
    assert [channel.is_counter for channel in found.quality] == [True, False]
    assert "not EMG" in found.notes[0]


def test_labels_stay_text_on_the_terminal_and_in_a_plot(odd, tmp_path):
    done = armlet("inspect", odd, "--plot", tmp_path / "plot.svg")
    drawn = {text.text for text in ElementTree.parse(tmp_path / "plot.svg").iterfind(".//{*}text")}
    for label in (*ODD_LABELS[:-1], "\\x1b[2J"):
        assert label in done.stdout
        assert label in drawn
    assert "\x1b" not in done.stdout
    assert "Warning" not in done.stderr


def test_labels_stay_text_in_a_converted_file(odd, tmp_path):
    assert armlet("convert", odd, "-o", tmp_path / "plain.csv").returncode == 0
    rows = list(csv.reader(io.StringIO((tmp_path / "plain.csv").read_text(encoding="utf-8"))))
    assert rows[0] == ["time", "ch1", "ch2", "label", "subject"]
    assert rows[161][3:] == ["'=1+1", "'@a"]
    again = api.read(tmp_path / "plain.csv")
    assert labels_of(again) == np.repeat(ODD_LABELS, 40).tolist()
    assert again.recordings[0].subject == "@a"


def test_convert_keeps_breaks_and_every_digit(tmp_path):
    values = np.random.default_rng(0).normal(size=(400, 2)) * 1e-7
    for name in ("a.csv", "A.txt"):
        put(tmp_path / "in" / name, "t,ch1,ch2\n" + table((COUNT + 900 * (COUNT > 299)) / 500, values))
    assert convert(tmp_path / "in", tmp_path / "out").files == ["a.csv", "A-2.csv"]
    convert(tmp_path / "in", tmp_path / "one.csv")
    for dataset in map(api.read, (tmp_path / "out", tmp_path / "one.csv")):
        assert [len(r.samples) for r in dataset.recordings] == [300, 100] * 2
        assert (samples_of(dataset), dataset.rate) == (values.tolist() * 2, 500)


def test_convert_replaces_only_its_own_files(tmp_path):
    first, second = made.plain(tmp_path / "in"), made.myo4(tmp_path / "in")
    put(tmp_path / "out" / "mine.csv", "mine")
    convert(first, tmp_path / "out")
    convert(second, tmp_path / "out")
    assert sorted(map(str, contents(tmp_path / "out"))) == ["2.csv", "dataset.toml", "mine.csv"]
    put(tmp_path / "out" / "take.csv", "mine too")
    before = contents(tmp_path)
    for output, cause in (
        (first, "one of the"),
        (first.parent, "holds the"),
        (tmp_path / "out", "in the way"),
    ):
        with pytest.raises(api.ArmletError, match=cause):
            convert(first, output)
    assert contents(tmp_path) == before


def test_reading_options_reach_every_command(recording, tmp_path):
    (take,) = api.read(recording).recordings
    for label, start, stop in take.stretches():
        name = tmp_path / ("test" if start >= 3000 else "data") / f"{label}_{start}.csv"
        put(name, table(np.full(stop - start, 7), take.samples[start:stop]))
    options = ["--rate", 200, "--columns", "2-9", "--pattern", "{label}_{repetition}.csv"]

    def run(*arguments):
        done = armlet(*arguments, *options, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert (
        json.loads(run("train", "data", "--test", "test", "-o", "m", "--no-report", "--json"))["accuracy"]
        > 0.9
    )
    assert json.loads(run("evaluate", "m", "test", "--json"))["accuracy"] > 0.9
    assert ",fist," in run("predict", "m", "data/fist_200.csv")
    assert run("features", "data/fist_200.csv").endswith(",fist\n")
    assert armlet("evaluate", "m", "test", cwd=tmp_path).returncode == 2


@pytest.fixture
def server():
    """An address on this machine, and what it serves: for each path the content and its stated length."""
    served = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path not in served:
                return self.send_error(404)
            content, length = served[self.path]
            self.send_response(200)
            self.send_header("Content-Length", str(length or len(content)))
            self.end_headers()
            return self.wfile.write(content)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as local:
        threading.Thread(target=local.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{local.server_port}", served
        local.shutdown()


def packed(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def test_datasets_lists_each_with_its_credit():
    done = armlet("datasets", "--json")
    assert {"myo4", "uci-gestures", "kin-mus"} < {
        each["name"] for each in json.loads(done.stdout)["datasets"]
    }
    assert all(each.credit in done.stderr for each in PUBLIC_SETS)


def test_the_published_files_pass_their_check(server, tmp_path):
    url, served = server
    served["/myo4.zip"] = packed({str(name): file for name, file in contents(shared("data/myo4")).items()}), 0
    for _ in range(2):
        done = armlet("datasets", "myo4", "--mirror", url, cwd=tmp_path)
        assert done.returncode == 0
        assert "kyr7plus" in done.stdout
        assert "4 match" in done.stdout
    assert api.inspect(tmp_path / "myo4").labels == ["0", "1", "2", "3"]


def test_a_download_is_checked_and_a_bad_one_changes_nothing(server, tmp_path, monkeypatch):
    (url, served), good = server, {"top/0.csv": "ch1\r\n1\r\n", "top/notes.md": "Not kept."}
    digest = downloading.content_digest(put(tmp_path / "known" / "0.csv", "ch1\n1\n").parent, ["0.csv"])
    archive = replace(PUBLIC_SETS[0], url=f"{url}/set", digest=digest)
    single = replace(archive, name="one", files="", url=f"{url}/a.mat", digest=md5(b"mat").hexdigest())
    monkeypatch.setattr(downloading, "PUBLIC_SETS", (archive, single))
    served |= {"/set": (packed(good), 0), "/a.mat": (b"mat", 0)}
    steps = []
    result = downloading.datasets("myo4", tmp_path / "out", progress=lambda *step: steps.append(step))
    assert result.files == ["0.csv"]
    assert ("Downloading", len(packed(good)), len(packed(good))) in steps
    assert downloading.datasets("one", tmp_path / "one").files == ["a.mat"]
    before = contents(tmp_path)
    for name, path, content, length, cause in (
        ("myo4", "/set", packed({"0.csv": "ch1\n2\n"}), 0, "not the published"),
        ("myo4", "/set", packed(good | {"../../1.csv": ""}), 0, "outside its own folder"),
        ("myo4", "/set", packed(good).replace(b"ch1", b"ch2"), 0, "CRC"),
        ("myo4", "/set", b"<html>Sign in</html>", 0, "Cannot unpack"),
        ("myo4", "/set", b"PK", 900, "stopped after 2 of 900"),
        ("myo4", "/set", b"PK", 1 << 40, "over 16 GB"),
        ("one", "/a.mat", b"mad", 0, "not the published"),
        ("one", "/moved", b"mat", 0, "Not Found"),
    ):
        served.clear()
        served[path] = content, length
        with pytest.raises(api.ArmletError, match=cause):
            downloading.datasets(name, tmp_path / "out")
    assert contents(tmp_path) == before
