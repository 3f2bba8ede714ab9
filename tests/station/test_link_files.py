"""Slips in a link file."""

import pytest

from sunstream.errors import ConfigError
from sunstream.station.links import load_link


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('```toml\nframe = "tm"\n```\n', "line 1: .*delete the lines of backticks"),
        ('frame = "ｔｍ"\n', "line 1: frame: must be one of .*, not 'ｔｍ'"),
        ("ocf = true\nparity_symbols = 8\n", "line 2: parity_symbols: must be one of 16, 32, not 8"),
    ],
)
def test_the_message_shows_the_slip(tmp_path, text, message):
    path = tmp_path / "link.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(ConfigError, match=message):
        load_link(path)
