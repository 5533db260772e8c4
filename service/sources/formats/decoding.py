"""Bytes to text."""

import codecs
import math
import re
import unicodedata
from itertools import pairwise

from service.errors import RefusedError
from service.formatting import quoted
from service.sources.notes import Notes
from service.sources.tables.cells.vocabulary import DATE, fold

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DECLARED = re.compile(
    rb"<(?:meta|\?xml)[^>]{0,200}(?:charset|encoding)=[\"']?([\w-]+)", re.IGNORECASE
)
_ALPHABETS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874")
# The two-byte codes of punctuation and common characters, which each standard keeps in
# one range: Hangul, level 1 of GB 2312, kana with level 1 of JIS X 0208, and Big5's
# frequent characters. Hangul comes first, because all its codes are common in Chinese
# too.
_COMMON_CHARACTERS = {
    "cp949": re.compile(rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]"),
    "gb18030": re.compile(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]"),
    "cp932": re.compile(rb"[\x81-\x83\x88-\x98].", re.DOTALL),
    "big5": re.compile(rb"[\xa1-\xc6].", re.DOTALL),
}
# A code page is chosen if its share of common characters reaches _CONVINCING, and ruled
# out unless the share exceeds _POSSIBLE.
_CONVINCING, _POSSIBLE = 0.9, 0.5
# A run of bytes beyond ASCII, or of kana, whose second byte is often an ASCII letter,
# or a cell of one two-byte character.
_ANOTHER_SCRIPT = re.compile(
    rb"[\x80-\xff]{4}|(?:[\x82\x83].){2}|"
    rb'(?m:(?:^|[,;\t"])[\xb0-\xf7][\xa1-\xfe](?:$|[,;\t"]))'
)
# Most two-byte codes are valid in both Korean and Chinese, so a short name is told by
# whether its characters are in everyday use. Each code page has its language, its
# number of common characters, a guess at the everyday share of a name's characters, and
# words for goods, which the CLDR's names of countries, languages and money lack.
_GOODS = {
    "cp949": (
        "ko",
        2350,
        0.9,
        "구리 아연 납 니켈 주석 금 은 백금 철근 열연 냉연 강판 고철 석탄 원유 휘발유 경유 등유 "
        "쌀 밀 보리 콩 팥 옥수수 설탕 커피 고무 면화 돼지 쇠고기 닭 계란 우유 배추 양파 마늘 "
        "감자 고추 사과 가격 품목 단가 종가 도매 소매 평균",
    ),
    "gb18030": (
        "zh",
        3755,
        0.75,
        "铜铝锌铅镍锡金银铂钯锂钴硅锰铬钢铁矿石螺纹卷板材煤焦炭原油汽柴燃料沥青气电 "
        "豆粕菜籽棕榈玉米麦稻棉纱糖花生果枣猪牛羊鸡肉蛋奶茶橡胶纸浆木玻璃碱醇酸烯苯尿素肥 "
        "价格品种名称现货期收盘均沪",
    ),
}
_BEYOND_ASCII = re.compile(r"[A-Za-z]{0,20}[^\x00-\x7f]\w*")
_STRAY_LETTER = re.compile(rb'(?<![^,;\t"\n])[\xc6-\xcd][\xa1-\xbf](?=[,;\t"\r\n])')
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SAMPLE = 4096


def decode(content: bytes, encoding: str | None, notes: Notes) -> str:
    """The text, without a byte-order mark and with every line end a newline."""
    marked = next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), None
    )
    certain = marked or encoding or _unmarked_utf16(content[:_SAMPLE])
    if not certain and _is_utf8_by_chance(content):
        certain = "gb18030"
        notes.warn("The text was read as gb18030. If it is not, give --encoding utf-8.")
    try:
        text = content.decode(certain or "utf-8")
    except UnicodeError as error:
        if (
            not certain
            and isinstance(error, UnicodeDecodeError)
            and _is_mostly_utf8(content)
        ):
            line = content.count(b"\n", 0, error.start) + 1
            raise RefusedError(
                f"It is UTF-8 except in line {line}. Correct that line, or give "
                "--encoding."
            ) from None
        if certain:
            raise RefusedError(
                f"It is not {certain} text ({error}). Name its encoding with "
                "--encoding."
            ) from None
        text = _legacy(content, notes)
    if "\x00" in text or _CONTROL.search(text, 0, _SAMPLE):
        raise RefusedError(
            "It holds binary data. The formats read are CSV, TSV, xlsx, xls, ods, "
            "JSON, Parquet and HTML, alone or in a zip or gzip."
        )
    # Concatenated files have byte-order marks inside. DOS ended a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _unmarked_utf16(sample: bytes) -> str | None:
    """In UTF-16, every other byte of a digit or a Latin letter is zero."""
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _is_utf8_by_chance(content: bytes) -> bool:
    """True if the only text is a name like 铜, whose bytes are valid UTF-8 too."""
    if not _STRAY_LETTER.search(content, 0, _SAMPLE):
        return False
    return _STRAY_LETTER.sub(b"", content).isascii()


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether valid multi-byte characters far outnumber the invalid ones.

    Text in a legacy code page forms valid UTF-8 only by chance.
    """
    text = content.decode(errors="replace")
    damaged = text.count("\ufffd")
    non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return non_ascii - damaged > 2 * damaged


def _legacy(content: bytes, notes: Notes) -> str:
    declared = _DECLARED.search(content, 0, _SAMPLE)
    if declared:
        try:
            return content.decode(declared[1].decode())
        except (LookupError, UnicodeError):
            pass  # a wrong declaration is no better than none
    encoding = _guess(content)
    text = content.decode(encoding, errors="replace")
    found = _BEYOND_ASCII.search(text)
    example = quoted(found[0] if found else "", 20)
    look_alikes = {"cp949": "gb18030 (Chinese)", "gb18030": "cp949 (Korean)"}
    notes.warn(
        f"The text is not UTF-8 and was read as {encoding}. If {example} looks wrong, "
        f"give --encoding {look_alikes.get(encoding, 'NAME')}."
    )
    return text


def _guess(content: bytes) -> str:
    """The likeliest legacy code page.

    Latin text is always taken for cp1252: its few accents are too little for statistics
    to tell code pages apart.
    """
    lines = dict.fromkeys(line for line in content.splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:200])[: 16 * _SAMPLE]
    if not _ANOTHER_SCRIPT.search(sample):
        return "cp1252"
    # A header is too short for statistics. But only the right code page turns it into a
    # known word for "date".
    for encoding in (*_ALPHABETS, *_COMMON_CHARACTERS):
        words = fold(sample.decode(encoding, errors="replace")).split()
        if any(word in DATE and len(word) > 1 and not word.isascii() for word in words):
            return encoding
    shares = {
        encoding: _common_share(sample, encoding) for encoding in _COMMON_CHARACTERS
    }
    convincing = [one for one, share in shares.items() if share >= _CONVINCING]
    if set(convincing) >= _GOODS.keys():
        return max(_GOODS, key=lambda encoding: _log_likelihood(sample, encoding))
    if convincing:
        return max(convincing, key=shares.__getitem__)

    from charset_normalizer import from_bytes

    possible = [
        encoding for encoding in _ALPHABETS if not _has_loose_accent(sample, encoding)
    ]
    possible += [encoding for encoding, share in shares.items() if share > _POSSIBLE]
    best = from_bytes(sample, cp_isolation=possible).best()
    return best.encoding if best else "cp1252"


def _has_loose_accent(sample: bytes, encoding: str) -> bool:
    """Whether a word starts with a combining mark, which rules out the code page.

    For example, Cyrillic capitals read as Hebrew become vowel points.
    """
    text = " " + sample.decode(encoding, errors="replace")
    return any(
        before.isascii() and unicodedata.category(mark) == "Mn"
        for before, mark in pairwise(text)
    )


def _common_share(sample: bytes, encoding: str) -> float:
    """The share of common characters. The wrong code page gives many rare ones."""
    codes = [
        character.encode(encoding, errors="replace")
        for character in sample.decode(encoding, errors="replace")
        if not character.isascii()
    ]
    common = sum(
        _COMMON_CHARACTERS[encoding].fullmatch(code) is not None for code in codes
    )
    return common / max(len(codes), 1)


def _log_likelihood(sample: bytes, encoding: str) -> float:
    """How likely the sample is as text in this code page.

    Characters are of two kinds, everyday and other, and equally likely within each.
    """
    from babel import Locale

    language, in_all, everyday_share, goods = _GOODS[encoding]
    locale = Locale(language)
    names = (locale.territories, locale.languages, locale.currencies, locale.scripts)
    everyday = set(goods).union(*(name for one in names for name in one.values()))
    chances = {
        True: everyday_share / len(everyday),
        False: (1 - everyday_share) / (in_all - len(everyday)),
    }
    text = sample.decode(encoding, errors="replace")
    return sum(math.log(chances[one in everyday]) for one in text if not one.isascii())
