from tests.support import ROOT, sunstream


def files(folder):
    return {
        str(path.relative_to(folder)): path.read_text(encoding="utf-8")
        for part in ("json", "xtce")
        for path in (folder / part).iterdir()
    }


def test_the_committed_files_are_current(tmp_path):
    sunstream("schema", "all", "--output", tmp_path)
    assert files(ROOT / "schemas") == files(tmp_path), "run: sunstream schema all --output schemas"


def test_one_goes_to_standard_output():
    committed = files(ROOT / "schemas")
    assert sunstream("schema", "tsi").stdout == committed["json/tsi.json"]
    assert sunstream("schema", "xtce").stdout == committed["xtce/packets.xml"]


def test_wrong_usage_names_the_choices():
    assert "tsi-daily" in sunstream("schema", "daily", status=2).stderr
    assert "--output" in sunstream("schema", "all", status=2).stderr
