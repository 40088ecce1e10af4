"""Long texts cut to fit, so that what tells one column's name from the others is kept."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from rapidfuzz import distance

# A name or a value in a sentence has about this many characters at most.
LONGEST_QUOTED = 40
# A name keeps about this many characters at its start, and wherever it parts from another name.
KEPT = 18

# For each long name in the table that is being written about, the places where it parts from other names.
_partings: ContextVar[dict[str, list[int]] | None] = ContextVar("partings", default=None)


def _find_partings(names: list[str]) -> dict[str, list[int]]:
    partings, alike = defaultdict(list), [names] if len(names) > 1 else []
    while alike:
        group, branches = alike.pop(), defaultdict(list)
        place = distance.Prefix.similarity(min(group), max(group))
        for name in group:
            partings[name].append(place)
            branches[name[place : place + 1]].append(name)
        alike += [each for each in branches.values() if len(each) > 1]
    return dict(partings)


@contextmanager
def telling_apart(names: Iterable[str]) -> Iterator[None]:
    """Within this block, `shortened` keeps the parts of these names that differ, wherever those lie."""
    token = _partings.set(_find_partings([name for name in set(names) if len(name) > LONGEST_QUOTED]))
    try:
        yield
    finally:
        _partings.reset(token)


def _around(text: str, places: list[int]) -> str:
    """The text's start, and its words from each of the places on."""
    kept, end = text[:KEPT], KEPT
    for place in places:
        start = max(text.rfind(" ", 0, place) + 1, place - KEPT // 2)
        if start > end:
            kept, end = f"{kept.rstrip()}… ", start
        kept, end = kept + text[end : place + KEPT], max(end, place + KEPT)
    return kept if end >= len(text) else f"{kept.rstrip()}…"


def shortened(text: str, longest: int = LONGEST_QUOTED) -> str:
    """The text, with its middle cut out if it is too long. The items of one question mostly differ at their ends."""
    if len(text) <= longest:
        return text
    places = (_partings.get() or {}).get(text, [])
    if places and places[-1] >= longest // 2:
        return _around(text, places)
    return f"{text[: longest // 2].rstrip()}…{text[len(text) - (longest - 1) // 2 :]}"
