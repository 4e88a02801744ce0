"""Fetching PTB and PTB-XL: pinned, parallel, resumable and verified."""

import hashlib
import re
import ssl
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path, PurePosixPath
from typing import NoReturn
from urllib.parse import urlsplit

import requests
from filelock import FileLock, Timeout

from beatshape._utils.progress import with_progress
from beatshape._utils.storage import PathLike, atomic, claim
from beatshape.errors import BeatshapeError, causes

__all__ = ["download"]

URLS = {
    "ptb": "https://physionet.org/files/ptbdb/1.0.0/",
    "ptbxl": "https://physionet.org/files/ptb-xl/1.0.3/",
}
_CHECKSUMS = "SHA256SUMS.txt"
# After this many files in a row have failed, the server is taken to be down.
_GIVE_UP_AFTER = 16
_LONGEST_WAIT_SECONDS = 900


def _needed(database: str, name: str, rate: int) -> bool:
    if database == "ptb":  # the Frank leads in .xyz are not used
        return name in ("RECORDS", "CONTROLS") or name.endswith((".hea", ".dat"))
    tables = ("ptbxl_database.csv", "scp_statements.csv", "LICENSE.txt")
    return name in tables or name.startswith(f"records{rate}/")


def _matches(path: Path, checksum: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == checksum


def _parse_checksums(text: str) -> dict[str, str]:
    checksums = {}
    for line in filter(str.strip, text.splitlines()):
        match = re.fullmatch(r"([0-9a-f]{64}) [ *]?([\w./-]+)", line.strip())
        if not match or match[2].startswith("/") or ".." in PurePosixPath(match[2]).parts:
            raise BeatshapeError(f"the server's {_CHECKSUMS} has a bad line: {line[:90]!r}")
        checksums[match[2]] = match[1]
    return checksums


def _seconds_asked(response: requests.Response) -> float | None:
    """What ``Retry-After`` asks for, as seconds or as a date; None if it is absent or garbled."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    then, now = (parsedate_tz(text) for text in (asked, response.headers.get("Date", "")))
    # By the server's own clock, which may differ from ours.
    return None if then is None else mktime_tz(then) - (mktime_tz(now) if now else time.time())


class _Fetcher:
    """Fetches files from one base URL, with a connection for each thread."""

    def __init__(self, url: str, retries: int, timeout: float) -> None:
        self.url, self.retries, self.timeout = url.rstrip("/") + "/", retries, timeout
        self.stop = threading.Event()
        self._local = threading.local()
        self._not_before = 0.0

    def _get(self, name: str, offset: int = 0) -> requests.Response:
        if not hasattr(self._local, "session"):
            self._local.session = requests.Session()
        # Offsets count the file's own bytes, so it must not be compressed on the way.
        headers = {"Accept-Encoding": "identity"} | (
            {"Range": f"bytes={offset}-"} if offset else {}
        )
        while (left := self._not_before - time.monotonic()) > 0 and not self.stop.wait(left):
            pass
        try:
            response = self._local.session.get(
                self.url + name, headers=headers, stream=True, timeout=self.timeout
            )
        except requests.exceptions.SSLError as error:
            for cause in (c for c in causes(error) if isinstance(c, ssl.SSLCertVerificationError)):
                self._give_up(
                    f"the certificate of {urlsplit(self.url).hostname} is not trusted "
                    f"({cause.verify_message.strip(' .')}); check the clock and any proxy, or "
                    "name its authority in REQUESTS_CA_BUNDLE"
                )
            raise
        if not response.ok and (wait := _seconds_asked(response)) is not None:
            if wait > _LONGEST_WAIT_SECONDS:
                self._give_up(
                    f"the server asks for a pause of {wait / 60:.0f} minutes; "
                    "run the command again then to go on"
                )
            # The request is to the client, so every thread keeps to it.
            self._not_before = max(self._not_before, time.monotonic() + wait)
        return response

    def _give_up(self, cause: str) -> NoReturn:
        self.stop.set()
        raise BeatshapeError(cause) from None

    def _pause(self, attempt: int) -> None:
        if attempt:
            time.sleep(min(self.timeout / 30 * 2 ** (attempt - 1), 30))

    def text(self, name: str) -> bytes:
        for attempt in range(self.retries + 1):
            self._pause(attempt)
            try:
                with self._get(name) as response:
                    response.raise_for_status()
                    return response.content
            except requests.RequestException as error:
                cause = _describe(error)
        raise BeatshapeError(f"cannot fetch {self.url}{name}: {cause}")

    def _extend(self, name: str, part: Path) -> None:
        with self._get(name, part.stat().st_size if part.exists() else 0) as response:
            if response.status_code == 416:  # nothing is left to send
                return
            response.raise_for_status()
            with part.open("ab" if response.status_code == 206 else "wb") as stream:
                for chunk in response.iter_content(2**14):
                    stream.write(chunk)

    def file(self, name: str, checksum: str, target: Path) -> str | None:
        """Fetch into ``target``, which appears only when whole. Returns why not, if not."""
        target.parent.mkdir(parents=True, exist_ok=True)
        part = target.with_name(f".{target.name}.part")
        cause, failures, longest = "not tried", 0, 0
        while failures <= self.retries and not self.stop.is_set():
            self._pause(failures)
            try:
                self._extend(name, part)
            except requests.RequestException as error:
                cause, size = _describe(error), part.stat().st_size if part.exists() else 0
                if cause == "HTTP 404":
                    break
                failures += size <= longest  # a try that got further is not a failure
                longest = max(longest, size)
                continue
            if _matches(part, checksum):
                part.replace(target)
                return None
            part.unlink(missing_ok=True)
            cause, failures = "wrong SHA-256", failures + 1
        return cause


def _describe(error: requests.RequestException) -> str:
    if error.response is not None and not error.response.ok:
        return f"HTTP {error.response.status_code}"
    timed_out = any(isinstance(cause, TimeoutError | requests.Timeout) for cause in causes(error))
    return "timed out" if timed_out else "the connection failed"


def _fetch_all(
    fetcher: _Fetcher, missing: dict[str, str], folder: Path, jobs: int, progress: bool
) -> dict[str, str]:
    failed, in_a_row = {}, 0
    with ThreadPoolExecutor(jobs) as pool:
        outcomes = pool.map(lambda name: fetcher.file(name, missing[name], folder / name), missing)
        outcomes = with_progress(outcomes, "files", len(missing), progress)
        try:
            for cause, name in zip(outcomes, missing, strict=True):
                in_a_row = in_a_row + 1 if cause and cause != "HTTP 404" else 0
                if cause:
                    failed[name] = cause
                if in_a_row >= _GIVE_UP_AFTER:
                    fetcher.stop.set()
        finally:
            fetcher.stop.set()
    return failed


def download(
    database: str,
    to: PathLike | None = None,
    *,
    rate: int = 100,
    url: str | None = None,
    jobs: int = 8,
    retries: int = 5,
    timeout: float = 30.0,
    progress: bool = False,
) -> Path:
    """Fetch what is missing of ``ptb`` or ``ptbxl`` into ``to``, by default ``data/<database>``.

    ``rate`` picks PTB-XL's 100 or 500 Hz signals, ``url`` names a mirror, and ``timeout`` is the
    seconds of silence after which a transfer is tried again. Returns the folder.
    """
    if database not in URLS:
        raise BeatshapeError(f"unknown database {database!r}; choose from {', '.join(URLS)}")
    fetcher = _Fetcher(url or URLS[database], retries, timeout)
    listing = fetcher.text(_CHECKSUMS)
    checksums = _parse_checksums(listing.decode("latin-1"))
    needed = {
        name: checksum for name, checksum in checksums.items() if _needed(database, name, rate)
    }
    if not any(name.endswith(".hea") for name in needed):
        raise BeatshapeError(f"{fetcher.url} lists no record of {database}; check --url")
    folder = Path(to or Path("data", database)).expanduser()
    needed[_CHECKSUMS] = hashlib.sha256(listing).hexdigest()
    missing = {name: sha for name, sha in needed.items() if not _matches(folder / name, sha)}
    claim(folder, missing)
    if not missing:
        return folder
    try:
        with FileLock(folder / ".download.lock", timeout=0):
            if missing.pop(_CHECKSUMS, None):
                with atomic(folder / _CHECKSUMS) as scratch:
                    scratch.write_bytes(listing)
            failed = _fetch_all(fetcher, missing, folder, jobs, progress)
    except Timeout:
        raise BeatshapeError(f"another download into {folder} is running") from None
    if failed:
        named = ", ".join(f"{name} ({cause})" for name, cause in list(failed.items())[:5])
        raise BeatshapeError(
            f"{len(failed)} of {len(needed)} files were not fetched: {named}"
            f"{', …' if len(failed) > 5 else ''}; run the command again to resume"
        )
    return folder
