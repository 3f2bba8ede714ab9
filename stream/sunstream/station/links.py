"""The link that a user names: "auto", a built-in profile, or a file."""

from os import PathLike
from pathlib import Path

from sunstream.errors import ConfigError
from sunstream.files.toml import TomlFile
from sunstream.link.profile import PROFILES, Link, LinkProfile


def load_link(name_or_path: str | PathLike[str]) -> Link:
    """The link to decode with."""
    if _is_auto(name_or_path):
        return "auto"
    return load_profile(name_or_path)


def _is_auto(name_or_path: str | PathLike[str]) -> bool:
    return isinstance(name_or_path, str) and name_or_path.lower() == "auto"


def load_profile(name_or_path: str | PathLike[str]) -> LinkProfile:
    """A link that is spelled out, as the simulator needs."""
    if _is_auto(name_or_path):
        raise ConfigError("the link auto can only be received; to send, name a profile or a link file")
    if isinstance(name_or_path, str) and name_or_path.lower() in PROFILES:
        return PROFILES[name_or_path.lower()]
    if not Path(name_or_path).exists():
        raise ConfigError(
            f"the link {str(name_or_path)!r} is neither a file nor one of auto, {', '.join(PROFILES)}"
        )
    return TomlFile(Path(name_or_path)).convert(LinkProfile)
