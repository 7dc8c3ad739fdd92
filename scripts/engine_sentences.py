"""Finds the templates of all that the engine says, in its source. See core/phrasebook.py.

Every literal that reads like prose counts, unless it is known to be something else. Where a
sentence is made of literals that stand near by, each way of making it is a template of its own.
"""

from __future__ import annotations

import ast
import itertools
import re
import string
from collections.abc import Collection, Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ("core/**/*.py", "algorithms/**/*.py", "ui/**/*.py", "qgis_data.py")
# Their literals are for programs, or for the Python interface, which speaks English.
NO_PROSE_IN = re.compile(
    r"core/(synthetic/|crs/geokey|cloud/from_array|formats/looks|phrasebook)|ui/\w*styles"
)
NO_PROSE = re.compile(
    r"^(SELECT|DELETE|INSERT|CREATE|UPDATE|PRAGMA|BEGIN|DROP|COMMENT|ALTER|DO)\b"  # SQL
    r"|^(# |\+proj|import )|\(\*\.?\w*|\(\?|\bif\("  # scripts, file filters, patterns, expressions
    r"|</\w+>|<\w+ \w+=\"|[a-z-]+: ?(bold|#)|;\w+:"  # HTML and CSS
    r"|^(laszip|northing|ESRI|MultiPolygon|Expecting|ballpark)"  # what others call things
    r"|^(Roofsmith \{\}|3D Tiles|\{\} to WGS 84)$"
    r"|^(Local grid|Unknown engineering|heights in |(\{\})? height( \(\{\}\))?$)"  # names of CRSs
    # What is written into files:
    r"|^(Coordinate reference system: |Buildings reconstructed|\{\} surfaces$|Made by Roofsmith)"
    r"|^(Solid line|What made this file|(CRS|Unit): \S+)$"
    r"|^(\{\} to \{\}| and \{\} more|\{\}(, layer \{\}|: valid))$"  # these tell too little
)
PROSE = re.compile(r"[A-Za-z]{2}[,:.]? | [A-Za-z]{2}")
# Their arguments are not said: they are looked for, or translated as strings of the dialogs.
SILENT_CALLS = {"tr", "Field", "option", "compile", "startswith", "endswith", "execute"}
# What goes into a hole is known by the end of its expression. All else is the user's text.
WORDS = re.compile(
    r"(cause|(?<!\.)error|strerror|faults?|failure|reason|remark|words|complaint|predicate|subject"
    r"|\.label|\.alias|\.help|origin|MEANINGS\[\w+\]|(unit_name|in_words|_compass|summary)\(.*\))$"
)
OTHER_WORDS = {  # expressions that are words of ours in one module
    "core/crs/lengths.py": {"x", "y"},
    "core/facade/detail.py": {"str(error).partition(' ')[2]"},
    "core/faults/taxonomy.py": {"where"},
    "core/formats/answers.py": {"what"},
    "core/formats/read_xbml.py": {"CORNERS[value.axes]"},
    "core/pipeline.py": {"', '.join(reached)"},
    "core/quality/edits.py": {"earlier"},
}
NUMBER = re.compile(r"^(len|sum|int)\(.*\)$| - |\.sum\(\)$|(count|number)$")
TEXT_HOLE, NUMBER_HOLE, WORDS_HOLE = "\0\0", "\0#", "\0*"  # until they are numbered
ANY_HOLE = re.compile("\0(.)")
OTHER_SENTENCES = re.compile(r"^\x00\* (?=[A-Z])|(?<=\.) \x00\*$")  # which are found by themselves
PREDICATE = re.compile(r"(is|has|holds|does|states) .*\.")  # said after the name of a file


def templates() -> list[str]:
    found = set()
    for path in itertools.chain.from_iterable(map(ROOT.glob, SOURCES)):
        name = path.relative_to(ROOT).as_posix()
        if not NO_PROSE_IN.match(name):
            found.update(templates_in(path.read_text(encoding="utf-8"), OTHER_WORDS.get(name, ())))
    return sorted(found)


def templates_in(source: str, other_words: Collection[str] = ()) -> list[str]:
    """The templates of one module, in the order of its source."""
    module = _Module(ast.parse(source), other_words)
    found = [(node, module.ways(node)) for node in _literals(module.tree)]
    texts = [text for node, ways in found if module.stands_alone(node) for text in ways or ()]
    return [*dict.fromkeys(_finished(text) for text in texts + module.joints if _is_prose(text))]


def _literals(node: ast.AST) -> Iterator[ast.expr]:
    """The outermost expressions that make strings of literals."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return  # a docstring
    if isinstance(node, (ast.Compare, ast.Assert)) or _called(node) in SILENT_CALLS:
        return
    if isinstance(node, ast.expr) and _is_literal(node):
        yield node
    else:
        for child in ast.iter_child_nodes(node):
            yield from _literals(child)


def _is_literal(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _is_literal(node.left) or _is_literal(node.right)
    return isinstance(node, ast.JoinedStr) or isinstance(getattr(node, "value", None), str)


def _called(node: ast.AST) -> str:
    function = node.func if isinstance(node, ast.Call) else None
    return getattr(function, "id", None) or getattr(function, "attr", "")


class _Module:
    def __init__(self, tree: ast.Module, other_words: Collection[str]) -> None:
        self.tree, self._other_words = tree, other_words
        self.joints: list[str] = []  # such as " and ", between two holes
        self._parents = {kid: node for node in ast.walk(tree) for kid in ast.iter_child_nodes(node)}
        self._inlined: set[ast.AST] = set()
        self._open: set[ast.AST] = set()  # what is being followed, which may lead back to itself
        self._functions = [node for node in self._parents if isinstance(node, ast.FunctionDef)]
        self._assignments: dict[tuple[ast.AST, str], list[ast.Assign | ast.AugAssign]] = {}
        for node in self._parents:
            if isinstance(node, (ast.Assign, ast.AugAssign)):
                target = node.targets[0] if isinstance(node, ast.Assign) else node.target
                key = self._scope(node), getattr(target, "id", "")
                self._assignments.setdefault(key, []).append(node)
        calls = [node for node in self._parents if isinstance(node, ast.Call)]
        names = [each for call in calls for each in call.args if isinstance(each, ast.Name)]
        self._passed = {value for name in names for value in self._assigned(name)}  # to a call

    def stands_alone(self, node: ast.expr) -> bool:
        """Whether it may be said by itself, and not only within another template."""
        is_joint = getattr(self._parents[node], "attr", "") == "join"
        is_sentence = all(re.fullmatch(r"[A-Z\0].*\.", way) for way in self.ways(node) or ())
        return not is_joint and (node not in self._inlined or node in self._passed or is_sentence)

    def ways(self, node: ast.expr) -> list[str] | None:
        """Each text that an expression may give, or None if it is not made of literals."""
        if node in self._open:
            return None
        self._open.add(node)
        try:
            return self._ways(node)
        finally:
            self._open.remove(node)

    def _ways(self, node: ast.expr) -> list[str] | None:
        if isinstance(node, ast.Constant):
            return [_with_holes(node.value)] if isinstance(node.value, str) else None
        if isinstance(node, ast.JoinedStr):
            return _products([self._part(each) for each in node.values])
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            return ["", *self._put_in(node.left)] if _is_literal(node.left) else None
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            sides = node.left, node.right
            return _products([*map(self._put_in, sides)]) if any(map(self.ways, sides)) else None
        choices = self._choices(node)
        if not any(map(self.ways, choices)):
            return None
        return [way for choice in choices for way in self._put_in(choice)]

    def _choices(self, node: ast.expr) -> list[ast.expr]:
        """The expressions of which this one has the value of one."""
        if isinstance(node, ast.IfExp):
            return [node.body, node.orelse]
        if isinstance(node, ast.BoolOp):
            return node.values
        if isinstance(node, ast.Name):
            return self._assigned(node)
        if isinstance(node, ast.Call) and _called(node) == "format":
            return [getattr(node.func, "value", node.func)]
        name = _called(node)
        own = [each for each in self._functions if each.name == name and name.startswith("_")]
        if len(own) != 1 or WORDS.search(ast.unparse(node)):
            return []
        return [k.value for k in ast.walk(own[0]) if isinstance(k, ast.Return) and k.value]

    def _assigned(self, name: ast.Name) -> list[ast.expr]:
        """What its function gives a name before it is used, or else what its module does."""
        own = self._assignments.get((self._scope(name), name.id))
        values: list[ast.expr] = []
        for node in own or self._assignments.get((self.tree, name.id), []):
            if isinstance(node, ast.AugAssign):
                values += [ast.BinOp(value, node.op, node.value) for value in values]
            elif node.lineno < name.lineno:
                values.append(node.value)
        return values

    def _scope(self, node: ast.AST) -> ast.AST:
        while not isinstance(node, (ast.FunctionDef, ast.Module)):
            node = self._parents[node]
        return node

    def _part(self, node: ast.expr) -> list[str]:
        if not isinstance(node, ast.FormattedValue):
            return [str(getattr(node, "value", ""))]
        if node.format_spec:
            return [NUMBER_HOLE]
        return [TEXT_HOLE] if node.conversion == ord("r") else self._put_in(node.value)

    def _put_in(self, node: ast.expr) -> list[str]:
        """What stands for an expression within a template: its texts, or else a hole."""
        if ways := self.ways(node):
            self._inlined.add(node)
            return ways
        return [self._hole(node)]

    def _hole(self, node: ast.expr) -> str:
        if ast.unparse(node) in self._other_words:
            return WORDS_HOLE
        if isinstance(node, ast.Constant) and isinstance(node.value, (int, float)):
            return NUMBER_HOLE
        if isinstance(node, ast.Call) and _called(node) == "join":
            between = getattr(getattr(node.func, "value", None), "value", "")
            if isinstance(between, str) and PROSE.search(between):
                self.joints.append(f"{WORDS_HOLE}{between}{WORDS_HOLE}")
                return WORDS_HOLE
        holes = {self._hole(each) for each in self._choices(node)} - {TEXT_HOLE}
        return min(holes) if holes else _hole_named(ast.unparse(node))


def _hole_named(expression: str) -> str:
    if WORDS.search(expression):
        return WORDS_HOLE
    return NUMBER_HOLE if NUMBER.search(expression) else TEXT_HOLE


def _with_holes(text: str) -> str:
    """A literal, with holes where `format` would fill it."""
    try:
        parts = list(string.Formatter().parse(text))
    except ValueError:
        return text
    return "".join(
        wording + ("" if name is None else NUMBER_HOLE if spec else _hole_named(name))
        for wording, name, spec, _ in parts
    )


def _products(parts: list[list[str]]) -> list[str]:
    return [*dict.fromkeys(map("".join, itertools.product(*parts)))]


def _is_prose(text: str) -> bool:
    plain = ANY_HOLE.sub("{}", text)
    return bool(PROSE.search(plain)) and not NO_PROSE.search(plain)


def _finished(text: str) -> str:
    """With a hole for what must go before or after it, and all holes numbered."""
    text = OTHER_SENTENCES.sub("", text).lstrip()
    if text.endswith(": "):
        text += WORDS_HOLE
    if PREDICATE.fullmatch(text):
        text = f"{TEXT_HOLE} {text}"
    if text.startswith(": "):
        text = TEXT_HOLE + text
    numbers = itertools.count(1)
    return ANY_HOLE.sub(lambda hole: f"{{{hole[1].strip(chr(0))}{next(numbers)}}}", text.strip())
