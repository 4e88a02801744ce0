"""Downloads from a server on loopback that drops, stalls and corrupts."""

import hashlib
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from helpers import BEATSHAPE, wait_for

from beatshape import BeatshapeError
from beatshape.datasets.download import download

SIGNAL = "patient001/s0010_re.dat"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name, server = self.path[1:], self.server
        offset = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.requests.append((name, offset))
        fault = server.faults[name].pop(0) if server.faults.get(name) else None
        if name not in server.files or fault == "busy":
            return self.send_error(503 if fault else 404)
        offset *= fault != "no ranges"
        body = server.files[name][offset:]
        self.send_response(206 if offset else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if fault == "corrupt":
            body = bytes([body[0] ^ 1]) + body[1:]
        self.wfile.write(body[: len(body) // 2] if fault in ("drop", "stall") else body)
        if fault == "stall":
            server.released.wait(30)

    def log_message(self, *_):
        pass


def with_checksums(files):
    lines = (f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    return files | {"SHA256SUMS.txt": "".join(lines).encode()}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    running = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    signal = np.random.default_rng(0).bytes(300_000)
    running.files = with_checksums(
        {
            "RECORDS": b"r",
            SIGNAL: signal,
            "patient001/s0010_re.hea": b"h",
            "patient001/s0010_re.xyz": b"x",
        }
    )
    running.faults, running.requests, running.released = {}, [], threading.Event()
    running.url = f"http://127.0.0.1:{running.server_port}/"
    threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
    yield running
    running.released.set()
    running.shutdown()
    running.server_close()


def fetch(server, folder, database="ptb", **options):
    return download(database, folder, url=server.url, timeout=1, retries=3, **options)


def assert_exact(server, folder):
    found = {
        f.relative_to(folder).as_posix(): f.read_bytes()
        for f in folder.rglob("[!.]*")
        if f.is_file()
    }
    assert found == {name: body for name, body in server.files.items() if not name.endswith(".xyz")}


@pytest.mark.parametrize(
    "faults",
    [
        [],
        ["drop", "drop"],
        ["stall"],
        ["corrupt"],
        ["busy"],
        ["drop", "no ranges"],
        ["drop", "corrupt"],
    ],
    ids=str,
)
def test_faults_end_byte_exact(server, tmp_path, faults):
    server.faults[SIGNAL] = list(faults)
    assert_exact(server, fetch(server, tmp_path))
    assert [name for name, _ in server.requests].count(SIGNAL) == 1 + sum(
        fault != "no ranges" for fault in faults
    )


def test_a_file_that_stays_corrupt_is_refused_by_name(server, tmp_path):
    server.faults[SIGNAL] = ["corrupt"] * 9
    with pytest.raises(BeatshapeError, match=r"s0010_re\.dat \(wrong SHA-256\)"):
        fetch(server, tmp_path)
    assert not (tmp_path / SIGNAL).exists()
    assert (tmp_path / "RECORDS").exists()


def test_only_what_is_damaged_is_fetched_again(server, tmp_path):
    fetch(server, tmp_path)
    (tmp_path / SIGNAL).write_bytes(b"damaged")
    server.requests.clear()
    assert_exact(server, fetch(server, tmp_path))
    assert [name for name, _ in server.requests] == ["SHA256SUMS.txt", SIGNAL]


def test_a_killed_download_of_real_files_resumes(server, tmp_path, real):
    root = real / "ptb-original"
    present = [root / "RECORDS", root / "CONTROLS", *root.glob("patient*/*")]
    server.files = {file.relative_to(root).as_posix(): file.read_bytes() for file in present}
    published = (root / "SHA256SUMS.txt").read_text().splitlines(keepends=True)
    server.files["SHA256SUMS.txt"] = "".join(
        line for line in published if line.split()[1] in server.files
    ).encode()
    server.faults = {SIGNAL: ["stall"], "patient002/s0015lre.dat": ["drop", "corrupt"]}
    part = tmp_path / "patient001" / ".s0010_re.dat.part"
    with subprocess.Popen(
        [*BEATSHAPE, "download", "ptb", "--to", tmp_path, "--url", server.url]
    ) as process:
        wait_for(lambda: part.exists() and part.stat().st_size > 100_000)
        process.kill()
    assert not (tmp_path / SIGNAL).exists()
    assert_exact(server, fetch(server, tmp_path))
    assert max(offset for name, offset in server.requests if name == SIGNAL) > 100_000


def test_ptbxl_takes_its_tables_and_one_rate(server, tmp_path):
    wanted = ["ptbxl_database.csv", "scp_statements.csv", "records500/00000/00001_hr.hea"]
    server.files = with_checksums(
        dict.fromkeys([*wanted, "records100/00000/00001_lr.hea", "example.py"], b"x")
    )
    fetch(server, tmp_path, "ptbxl", rate=500)
    assert {name for name, _ in server.requests} == {"SHA256SUMS.txt", *wanted}


def test_a_users_file_and_the_outside_are_left_alone(server, tmp_path):
    (tmp_path / "RECORDS").write_text("mine")
    with pytest.raises(BeatshapeError, match="did not make it"):
        fetch(server, tmp_path)
    assert (tmp_path / "RECORDS").read_text() == "mine"
    server.files = with_checksums({"../outside.hea": b"x"})
    with pytest.raises(BeatshapeError, match="bad line"):
        fetch(server, tmp_path / "inner")
