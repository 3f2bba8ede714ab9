import os
import subprocess
import sys

import pytest

from sunstream.errors import SunstreamError
from sunstream.files.atomic import whole_file


def test_a_failure_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), whole_file(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_new_file_has_the_usual_permissions(tmp_path):
    (tmp_path / "usual").touch()
    with whole_file(tmp_path / "new") as draft:
        draft.write_text("new")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_link_is_followed_and_permissions_are_kept(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    with whole_file(link) as draft:
        draft.write_text("new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_pipe_stays_a_pipe(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with whole_file(pipe) as draft:
            draft.write_text("new")
        assert reader.read() == b"new"


def test_redirected_standard_output_is_added_to(tmp_path):
    path = tmp_path / "out"
    path.write_text("old ")
    code = (
        "from sunstream.files.atomic import *\nwith whole_file(Path('/dev/stdout')) as p: p.write_text('new')"
    )
    with path.open("a") as output:
        subprocess.run([sys.executable, "-c", code], stdout=output, check=True, timeout=60)
    assert path.read_text() == "old new"


@pytest.mark.parametrize(("name", "cause"), [("absent/out", "No such file"), (".", "directory")])
def test_a_place_that_cannot_be_written_is_named(tmp_path, name, cause):
    with pytest.raises(SunstreamError, match=f"cannot write .*{cause}"), whole_file(tmp_path / name):
        pass
