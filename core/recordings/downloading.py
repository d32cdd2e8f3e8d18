"""The command `datasets`."""

import hashlib
import http.client
import re
import shutil
import urllib.request
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import ArmletError, unknown
from ..output import PathLike, staged_folder
from ..progress import Progress, no_progress
from .public_sets import PUBLIC_SETS, PublicSet
from .readers.limits import MAX_UNPACKED_BYTES
from .readers.sources import ARCHIVE_FAULTS, open_archive, safe_members, unpacking_failed

_CREDIT = "CITATION.txt"
_BANNER = "Fetched by armlet datasets (list version 1). If you use these recordings, credit their authors.\n"
_CHUNK, _TIMEOUT_SECONDS = 1 << 16, 60


@dataclass(frozen=True)
class Listing:
    name: str
    about: str
    credit: str
    licence: str
    url: str


@dataclass(frozen=True)
class Datasets:
    datasets: list[Listing]
    """All of them, or the one that was fetched."""
    files: list[str] = field(default_factory=list)
    checked: int = 0
    """How many of the files a known digest covers. The others passed their archive's CRC."""


def datasets(
    name: str | None = None,
    output: PathLike | None = None,
    *,
    mirror: str | None = None,
    progress: Progress = no_progress,
) -> Datasets:
    """List the public data sets, or download one into the folder `output`, by default its name.

    `mirror` is the address of a folder that holds a copy of the download, as NAME.zip or the .mat file.
    """
    known = {each.name: each for each in PUBLIC_SETS}
    if name is None:
        if output or mirror:
            raise ArmletError(f"Name the data set to download, one of: {', '.join(known)}.")
        return Datasets([_listing(each, each.url) for each in PUBLIC_SETS])
    if name not in known:
        raise unknown("data set", name, known)
    wanted, output = known[name], Path(output or name).resolve()
    url = f"{mirror.rstrip('/')}/{wanted.file_name}" if mirror else wanted.url
    earlier = _earlier_files(output)
    with staged_folder(output, earlier.__contains__) as staging:
        download = staging / wanted.file_name
        _download(url, download, progress)
        if wanted.files:
            files = _unpack(download, wanted, progress)
            download.unlink()
            checked = [file for file in files if re.fullmatch(wanted.checked, file)]
            digest = content_digest(staging, checked)
        else:
            files = checked = [download.name]
            with download.open("rb") as file:
                digest = hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()
        if digest != wanted.digest:
            raise ArmletError(
                f"What came from {url} is not the published {name}: its digest is {digest[:16]}, not "
                f"{wanted.digest[:16]}. Nothing was kept. Try again; if it has changed there, "
                "fetch it yourself."
            )
        credit = f"{wanted.credit}\nLicence: {wanted.licence}\nFrom: {url}\n\n"
        (staging / _CREDIT).write_text(_BANNER + credit + "\n".join(files) + "\n", encoding="utf-8")
    return Datasets([_listing(wanted, url)], files, len(checked))


def content_digest(folder: Path, files: list[str]) -> str:
    """SHA-256 over the files' names and own digests. Copies of a text differ in their line ends."""
    digest = hashlib.sha256()
    for name in sorted(files):
        content = (folder / name).read_bytes()
        content = content if name.endswith(".dat") else content.replace(b"\r\n", b"\n")
        digest.update(name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()


def _listing(each: PublicSet, url: str) -> Listing:
    return Listing(each.name, each.about, each.credit, each.licence, url)


def _earlier_files(output: Path) -> set[Path]:
    credit = output / _CREDIT
    text = credit.read_text(encoding="utf-8", errors="replace") if credit.is_file() else ""
    names = text.partition("\n\n")[2].splitlines()
    return {credit, *(output / name for name in names)} if text.startswith(_BANNER) else set()


def _download(url: str, path: Path, progress: Progress) -> None:
    if not url.startswith(("http://", "https://")):
        raise ArmletError(f"--mirror takes an address that begins with http:// or https://, not {url}.")
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_SECONDS) as answer, path.open("wb") as file:
            total = answer.length or 0
            while max(total, file.tell()) <= MAX_UNPACKED_BYTES and (chunk := answer.read(_CHUNK)):
                file.write(chunk)
                progress("Downloading", file.tell(), total)
            if max(total, file.tell()) > MAX_UNPACKED_BYTES:
                raise ArmletError(f"{url} is over {MAX_UNPACKED_BYTES >> 30} GB. Check the address.")
            if file.tell() < total:
                raise ConnectionError(f"it stopped after {file.tell()} of {total} bytes")
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise ArmletError(
            f"Cannot download {url}: {getattr(error, 'reason', error)}. Check the connection and try again, "
            "or fetch it in a browser: commands read the file as it is."
        ) from error


def _unpack(download: Path, wanted: PublicSet, progress: Progress) -> list[str]:
    with open_archive(download, Path(download.name)) as archive:
        members = {
            match[1]: member
            for name, member in safe_members(archive)
            if (match := re.search(rf"(?:^|/){wanted.files}$", name.as_posix()))
        }
        for done, (name, member) in enumerate(members.items()):
            progress("Unpacking", done, len(members))
            (path := download.parent / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                with archive.open(member) as packed, path.open("wb") as file:
                    shutil.copyfileobj(packed, file)
            except ARCHIVE_FAULTS as error:
                raise unpacking_failed(Path(download.name), error) from error
    return list(members)
