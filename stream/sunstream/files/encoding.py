"""Which encoding a file is in.

A byte-order mark, the zero bytes of UTF-16 and valid UTF-8 are proof. GB18030 and Windows-1252 leave none,
and many files are valid in both, so the reading that looks less like mojibake wins. Digits and punctuation
are the same in the two: a wrong choice can spoil a name, never a number.

charset-normalizer and chardet are no help here: they need more text than the one name that a file may hold.
"""

import codecs
import re
from contextlib import suppress

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_SAMPLE = 200_000
_HANZI = re.compile(r"[\u3400-\u9fff\ue000-\uf8ff]+")
_ODD_IN_CHINESE = re.compile(r"(?<=[A-Za-z])[\u3400-\u9fff](?=[A-Za-z])|[\ue000-\uf8ff]")
_ODD_IN_WESTERN = re.compile(
    r"[À-ÿ]{3}|[à-öø-ÿ][A-ZÀ-ÖØ-Þ]"  # three accents in a row; a capital inside a word
    r"|[¡-ª¬-¯´¶-¹¼-¿×÷][^\x00-\x7f]|[À-ÿ][¡-ª¬-³µ-º¼-¿×÷]"  # a symbol stuck to an accent
)


def decode(data: bytes) -> str:
    """The text in `data`. Raises UnicodeDecodeError if no known encoding fits."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:4096].rstrip(b"\0")
    if head.count(0) > len(head) // 16:
        zeros_come_first = head[::2].count(0) > head[1::2].count(0)
        return data.decode("utf-16-be" if zeros_come_first else "utf-16-le")
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    try:
        chinese = data.decode("gb18030")
    except UnicodeDecodeError:
        return data.decode("cp1252")
    try:
        western = data.decode("cp1252")
    except UnicodeDecodeError:
        return chinese
    return chinese if _reads_as_chinese(chinese[:_SAMPLE], western[:_SAMPLE]) else western


def _reads_as_chinese(chinese: str, western: str) -> bool:
    runs = _HANZI.findall(chinese)
    rare_runs = sum(not any(map(_is_common, run)) for run in runs)
    odd_as_chinese = rare_runs + len(_ODD_IN_CHINESE.findall(chinese))
    odd_as_western = len(_ODD_IN_WESTERN.findall(western))
    return odd_as_chinese <= 1.5 * odd_as_western


def _is_common(hanzi: str) -> bool:
    """Among the 3,755 everyday characters, level 1 of GB 2312."""
    code = hanzi.encode("gb18030")
    return 0xB0 <= code[0] <= 0xD7 and code[1] >= 0xA1
