"""Recognises finished sentences by their templates, and words them in another language.

A template has numbered holes of three kinds. `{1}` is the user's text, which is never touched,
`{#1}` is a number, and `{*1}` holds more words of ours, which are recognised in their turn.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

HOLE = re.compile(r"\{([#*]?\d+)\}")
NUMBER, WORDS = "#", "*"
SENTENCE_END = re.compile(r"(?<=[.?]) ")
WORD = re.compile(r"[^\W\d_]+")
FIGURES = re.compile(r"[-+]?\d(?:[\d.,e+\u00a0\u202f-]*\d)?(?:\u00a0?%)?|nan|-?inf")
JOINTS = ("{*1}.", "{*1}, {*2}", "{*1}; {*2}", "{*1}: {#2}")  # the same in every language
LEAD_IN = re.compile(r"[:,] ")  # after an id or a path that stands before a sentence
KEY = 4  # characters at the start or end of a template, by which it is looked up
TELLING = 16  # characters of wording that tell a template, even if what is in it is not known
LEAST = 6  # characters of wording, under which a text may as well be the user's
MOST_SENTENCES = 10  # in one template, with those in its holes
MOST_STEPS = 5000  # for one text, since holes can be filled in very many ways
REMEMBERED = 20_000  # phrases

Steps = Iterator[int]  # those that are left


class Reading(NamedTuple):
    text: str  # in the other language
    known: int  # how many characters of the original were recognised
    has_lead: bool = False  # an id or a path before it, or else the end of another sentence


class _Template(NamedTuple):
    wording: list[str]  # around the holes
    holes: list[str]
    longest: str  # of its wording
    target: str
    size: int  # how much it counts to have recognised it
    is_vague: bool  # like "Building {1}", which a user's note may fit by chance

    @classmethod
    def of(cls, source: str, target: str) -> _Template:
        parts = HOLE.split(source)
        wording, holes = parts[::2], parts[1::2]
        is_one_word = not holes and " " not in source
        size = 0 if source in JOINTS else 1 if is_one_word else len("".join(wording))
        is_open = not source.endswith(".") and any(hole.isdigit() for hole in holes)
        return cls(wording, holes, max(wording, key=len), target, size, is_open and size < TELLING)

    def frames(self, text: str) -> bool:
        return (
            text.startswith(self.wording[0])
            and text.endswith(self.wording[-1])
            and all(words in text for words in self.wording)
        )

    def is_ours(self, hole: int, is_itself_ours: bool) -> bool:
        """Whether only we write what is in a hole. Whole sentences at the end may be anyone's."""
        if not self.size:
            return is_itself_ours
        return not (self.wording[hole].endswith(": ") and self.wording[hole + 1 :] == [""])


class _TooTangled(Exception):
    """A text takes more than `MOST_STEPS`."""


class Phrasebook:
    """From one language into another. `marks` are those that differ in numbers.

    >>> book = Phrasebook({"{1} lies {#2} m {*3}.": "{1} liegt {#2} m {*3}.", "up": "höher"},
    ...                   {".": ","})
    >>> book.translate("up lies 1.5 m up. Anna saw it.")
    'up liegt 1,5 m höher. Anna saw it.'
    """

    def __init__(self, templates: Mapping[str, str], marks: Mapping[str, str]) -> None:
        self._marks = marks
        self._mark = re.compile("|".join(map(re.escape, marks)) or "(?!)")
        self._by_ends: dict[tuple[str, str], list[_Template]] = {}
        for source, target in {**dict(zip(JOINTS, JOINTS)), **templates}.items():
            template = _Template.of(source, target)
            start, end = template.wording[0][:KEY], template.wording[-1][-KEY:]
            key = (start, "") if len(start) == KEY else ("", end if len(end) == KEY else "")
            self._by_ends.setdefault(key, []).append(template)
        # A text with none of these words is not in this language, or needs no translation.
        self._own_words = {*WORD.findall(" ".join(templates))}
        self._own_words -= {*WORD.findall(" ".join(templates.values()))}
        self._phrases: dict[tuple[str, bool], Reading | None] = {}
        self.translate = functools.lru_cache(REMEMBERED)(self._translate)

    def _translate(self, text: str, is_ours: bool = False) -> str:
        """The text with its known sentences in the other language, and the rest as it is.

        If it `is_ours` for certain, single words and vague phrases are translated too.
        """
        if self._own_words.isdisjoint(WORD.findall(text)):
            return text
        if len(self._phrases) > REMEMBERED:
            self._phrases = {}
        steps = iter(range(MOST_STEPS))
        try:
            return "\n".join(self._passage(line, is_ours, steps).text for line in text.split("\n"))
        except (_TooTangled, RecursionError):
            return text

    def _passage(self, text: str, is_ours: bool, steps: Steps) -> Reading:
        """Sentences in a row, divided among templates so that the most is recognised."""
        pieces = SENTENCE_END.split(text)
        if len(pieces) > 1:  # most often each is a sentence of its own, which is quick to find
            alone = [self._phrase(piece, is_ours, steps) for piece in pieces]
            whole = [each for each in alone if each and each.known >= LEAST and not each.has_lead]
            if len(whole) == len(pieces):
                return functools.reduce(_joined, whole)
        best = [Reading("", 0)]  # of the first so many pieces
        for end, piece in enumerate(pieces, 1):
            ways = []
            for start in range(max(end - MOST_SENTENCES, 0), end):
                found = self._phrase(" ".join(pieces[start:end]), is_ours, steps)
                if found and found.known >= (1 if is_ours else LEAST):
                    ways.append(_joined(best[start], found))
            ways.append(_joined(best[-1], Reading(piece, 0)))
            best.append(max(ways, key=lambda way: way.known))
        return Reading(best[-1].text[1:], best[-1].known)

    def _phrase(self, text: str, is_ours: bool, steps: Steps) -> Reading | None:
        """The reading by the one template that fits best."""
        phrases, key = self._phrases, (text, is_ours)  # another thread may start anew meanwhile
        if key not in phrases:
            ways = self._readings(text, is_ours, steps)
            phrases[key] = max(ways, key=lambda way: way.known, default=None)
        return phrases[key]

    def _readings(self, text: str, is_ours: bool, steps: Steps) -> Iterator[Reading]:
        """Of the whole, and of a sentence in it after an id or a path."""
        leads = LEAD_IN.finditer(text) if text.endswith(".") else ()
        for start in (0, *(lead.end() for lead in leads)):
            rest = text[start:]
            for template in self._candidates(rest):
                if (template.is_vague and not is_ours) or (start and not template.size):
                    continue
                for fillings in _fillings(template, rest, 0, len(template.wording[0]), steps):
                    if found := self._filled(template, fillings, is_ours, steps):
                        yield Reading(text[:start] + found.text, found.known, start > 0)

    def _candidates(self, text: str) -> list[_Template]:
        keys = dict.fromkeys([(text[:KEY], ""), ("", text[-KEY:]), ("", "")])
        near = (each for key in keys for each in self._by_ends.get(key, ()))
        return [each for each in near if each.longest in text and each.frames(text)]

    def _filled(
        self, template: _Template, fillings: list[str], is_ours: bool, steps: Steps
    ) -> Reading | None:
        """The target with its holes filled, or None if a short one would be half translated."""
        values, known = {}, template.size
        for at, (hole, text) in enumerate(zip(template.holes, fillings)):
            if hole[0] == NUMBER:
                known += len(text)
                text = self._mark.sub(lambda mark: self._marks[mark[0]], text)
            elif hole[0] == WORDS and WORD.search(text):
                inner = self._passage(text, template.is_ours(at, is_ours), steps)
                if not inner.known and template.size < TELLING:
                    return None
                text, known = inner.text, known + inner.known
            values[hole] = text
        return Reading(HOLE.sub(lambda hole: values[hole[1]], template.target), known)


def _joined(first: Reading, second: Reading) -> Reading:
    return Reading(f"{first.text} {second.text}", first.known + second.known)


def _fillings(
    template: _Template, text: str, hole: int, start: int, steps: Steps
) -> Iterator[list[str]]:
    """Each way in which the text from `start` fills the holes from this one on."""
    if hole == len(template.holes):
        if start == len(text):
            yield []
        return
    after = template.wording[hole + 1]
    is_last = hole + 1 == len(template.holes)
    end = text.find(after, max(start, len(text) - len(after)) if is_last else start)
    while end >= 0:
        if next(steps, None) is None:
            raise _TooTangled
        if template.holes[hole][0] != NUMBER or FIGURES.fullmatch(text, start, end):
            for rest in _fillings(template, text, hole + 1, end + len(after), steps):
                yield [text[start:end], *rest]
        end = text.find(after, end + 1)
