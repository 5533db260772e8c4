"""Small mechanical errors, found in the source as it is today."""

import ast
import io
import random
import re
import tokenize
from dataclasses import dataclass

# A sample takes equally from each area, or the many models would crowd out the rest.
AREAS = {
    "series": ["service/series/*.py"],
    "selection": ["service/forecasting/*.py", "service/forecasting/selection/*.py"],
    "drift": ["service/forecasting/drift/*.py"],
    "publishing": ["service/forecasting/publishing/*.py"],
    "models": [
        "service/forecasting/models/**/*.py",
        "service/forecasting/numerics/*.py",
        "service/forecasting/numerics/wavelets/*.py",
    ],
    "scoring": [
        "service/forecasting/evaluation/*.py",
        "service/store/scores/*.py",
        "service/store/reports/track_records.py",
    ],
}


def _both_ways(*pairs):
    return dict(pairs) | {second: first for first, second in pairs}


_PYTHON_SWAPS = _both_ways(
    ("<", "<="),
    (">", ">="),
    ("==", "!="),
    ("+", "-"),
    ("*", "/"),
    ("+=", "-="),
    ("*=", "/="),
    ("&", "|"),
    ("and", "or"),
    ("min", "max"),
    ("minimum", "maximum"),
    ("argmin", "argmax"),
    ("any", "all"),
    ("True", "False"),
) | {"//": "*", "%": "//", "**": "*", "not": "", "~": ""}

_SQL_SWAPS = _both_ways(
    ("<", "<="),
    (">", ">="),
    ("=", "<>"),
    ("+", "-"),
    ("*", "/"),
    ("AND", "OR"),
    ("min", "max"),
    ("least", "greatest"),
    ("sum", "avg"),
    ("lower_80", "lower_95"),
    ("upper_80", "upper_95"),
    ("inside_80", "inside_95"),
    ("bool_and", "bool_or"),
) | {"DESC": "ASC", "NOT": "", "abs": "", "sqrt": "", "0": "1", "1": "2"}
# An operator counts only between spaces, which leaves out `count(*)`.
_SQL_TOKEN = re.compile(r"\w+|(?<= )[-+*/<>=]+(?= )")
# Swapping the last token of any of these would only be a syntax error.
_SQL_SYNTAX = re.compile(r"(SELECT \*|BETWEEN \S+ AND|(SET|,) \w+\)? =)$")


@dataclass(frozen=True)
class Mutant:
    path: str
    start: int
    end: int
    new: str
    source: str
    name: str = ""

    @property
    def mutated(self):
        return self.source[: self.start] + self.new + self.source[self.end :]

    @property
    def label(self):
        """The file and the changed line. It stays the same when the line moves."""
        before = self.source[: self.start].rpartition("\n")[2]
        after = self.source[self.end :].partition("\n")[0]
        line = f"{before}«{self.source[self.start : self.end]}→{self.new}»{after}"
        return self.name or f"{self.path.removeprefix('service/')}: {line.strip()}"


def sample(root, count, seed):
    """`count` mutants, spread evenly over the areas."""
    generator, drawn = random.Random(seed), []
    for index, patterns in enumerate(AREAS.values()):
        files = sorted(file for pattern in patterns for file in root.glob(pattern))
        possible = [one for file in files for one in mutants_of(root, file)]
        drawn += generator.sample(possible, len(range(index, count, len(AREAS))))
    return drawn


def mutants_of(root, file):
    source = _Source(file.read_text(encoding="utf-8"))
    edits = {*_token_edits(source), *_slice_edits(source), *_sql_edits(source)}
    path = file.relative_to(root).as_posix()
    mutants = [Mutant(path, *edit, source.text) for edit in sorted(edits)]
    return [mutant for mutant in mutants if _is_python(mutant.mutated)]


class _Source:
    def __init__(self, text):
        self.text, self.lines = text, text.splitlines(keepends=True)
        self.nodes = list(ast.walk(ast.parse(text)))

    def offset(self, line, column):
        return sum(map(len, self.lines[: line - 1])) + column

    def span(self, node):
        """A node's columns count bytes, where a token's count characters."""
        ends = (node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset)
        return tuple(
            self.offset(line, len(self.lines[line - 1].encode()[:column].decode()))
            for line, column in ends
        )


def _token_edits(source):
    """Operators, keywords and numbers, apart from those that only declare."""
    declarations = [source.span(node) for node in _declarations(source)]
    for token in tokenize.generate_tokens(io.StringIO(source.text).readline):
        start, end = source.offset(*token.start), source.offset(*token.end)
        if any(first <= start < last for first, last in declarations):
            continue
        if token.type == tokenize.NUMBER:
            number = ast.literal_eval(token.string)
            other = number + 1 if isinstance(number, int) else number * 1.5 or 1.0
            yield start, end, f"{other:g}" if isinstance(other, float) else str(other)
        elif (
            token.type in (tokenize.OP, tokenize.NAME) and token.string in _PYTHON_SWAPS
        ):
            yield start, end, _PYTHON_SWAPS[token.string]


def _declarations(source):
    """Type annotations and decorators."""
    for node in source.nodes:
        yield from getattr(node, "decorator_list", ())
        for field in ("annotation", "returns"):
            if getattr(node, field, None):
                yield getattr(node, field)


def _slice_edits(source):
    for node in source.nodes:
        if isinstance(node, ast.Slice):
            for bound in filter(None, (node.lower, node.upper)):
                start, end = source.span(bound)
                yield start, end, f"{source.text[start:end]} - 1"


def _sql_edits(source):
    for node in source.nodes:
        if not isinstance(node, ast.Assign):
            continue
        start, end = source.span(node.value)
        if "SELECT" not in source.text[start:end]:
            continue
        for token in _SQL_TOKEN.finditer(source.text, start, end):
            is_syntax = _SQL_SYNTAX.search(source.text, start, token.end())
            if token[0] in _SQL_SWAPS and not is_syntax:
                yield *token.span(), _SQL_SWAPS[token[0]]


def _is_python(text):
    try:
        ast.parse(text)
    except SyntaxError:
        return False
    return True
