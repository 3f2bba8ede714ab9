import os
import socket
import uuid

from sunstream_schemas.topics import KINDS
from tests.support import sunstream


def test_the_list_of_commands_cuts_no_summary_short():
    _, _, commands = sunstream("--help", env=os.environ | {"COLUMNS": "80"}).stdout.partition("Commands:")
    assert "calibrate" in commands
    assert "..." not in commands


def test_init_writes_what_check_accepts(tmp_path):
    sunstream("init", cwd=tmp_path)
    assert {each.name for each in tmp_path.iterdir()} == {"station.toml", "geometry.csv", "brdf.csv"}
    report = sunstream("check", tmp_path / "station.toml").stdout
    assert "3 channels" in report and "3 diffuser bands" in report and "is valid" in report


def test_init_keeps_the_operators_work(tmp_path):
    sunstream("init", tmp_path / "new")
    station, table = tmp_path / "new/station.toml", tmp_path / "new/brdf.csv"
    for path in (station, table):
        path.write_text("mine")
    assert "--force" in sunstream("init", station, status=2).stderr
    assert station.read_text() == "mine"
    sunstream("init", station, "--force")
    assert "[satellites" in station.read_text(encoding="utf-8") and table.read_text() == "mine"


def test_check_reads_the_tables_and_the_link(tmp_path):
    sunstream("init", tmp_path)
    (tmp_path / "link.toml").write_text("interleve = 4")
    done = sunstream("check", "--config", "station.toml", "--link", "link.toml", cwd=tmp_path, status=2)
    assert "link.toml, line 1: interleve: unknown key" in done.stderr
    (tmp_path / "brdf.csv").write_text("band,zenith_deg,azimuth_deg,brdf\n1,25,-10,0.3O5\n")
    assert "brdf.csv, line 2" in sunstream("check", "station.toml", cwd=tmp_path, status=2).stderr


def test_check_with_a_broker_creates_nothing(broker):
    prefix = f"check-{uuid.uuid4().hex[:8]}."
    for _ in range(2):
        done = sunstream("check", "--kafka", broker.address, "--topic-prefix", prefix)
        assert f"answers; 0 of the {len(KINDS)} topics" in " ".join(done.stdout.split())


def test_check_names_an_unreachable_broker():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        done = sunstream("check", "--kafka", address, status=1, timeout=30)
    assert address in done.stderr and "is valid" not in done.stdout
