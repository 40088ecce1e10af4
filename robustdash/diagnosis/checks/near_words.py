"""The pairs of words that are within an edit or two of each other, in a time that grows with the number of words.

Two such words become the same if that many letters are deleted from each. So only words that
share such a remainder are compared. The remainders are never written out: each is hashed by one matrix product.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from rapidfuzz import distance

from robustdash.progress import checkpoint

# A word with this many letters may be two edits off, and a shorter word only one.
LONG_WORD = 9
# A longer run of letters is no word.
LONGEST_WORD = 30
NUMBER_BITS = np.uint64(2**22 - 1)


def _remainders(words: list[str], least_for_two: int) -> tuple[np.ndarray, np.ndarray]:
    """The sorted hashes of each word and of what each deletion leaves of it, and the number of the word for each.

    Words of `least_for_two` letters lose every two letters too.
    """
    by_length, parts = defaultdict(list), []
    for number, word in enumerate(words):
        by_length[len(word)].append(number)
    by_place = np.random.default_rng(0).integers(2**63, size=LONGEST_WORD, dtype=np.uint64)
    for length, numbers in by_length.items():
        checkpoint()
        sizes = range(length - (2 if length >= least_for_two else 1), length + 1)
        remainders = [list(kept) for size in sizes for kept in combinations(range(length), size)]
        weights = np.zeros((len(remainders), length), dtype=np.uint64)
        for row, kept in zip(weights, remainders, strict=True):
            row[kept] = by_place[: len(kept)]
        letters = np.array([words[k] for k in numbers]).view(np.uint32).reshape(-1, length)
        hashes = letters.astype(np.uint64) @ weights.T
        # Each word's number rides in the low bits of its hashes, so that one plain sort orders both.
        parts.append((hashes & ~NUMBER_BITS | np.array(numbers, dtype=np.uint64)[:, None]).ravel())
    both = np.sort(np.concatenate(parts))
    return both & ~NUMBER_BITS, (both & NUMBER_BITS).astype(np.intp)


def near_words(typed: list[str], meant: list[str]) -> Iterator[tuple[str, str]]:
    """Yield each word of `typed` with each other word of `meant` that it could be a slip for."""
    typed, meant = ([word for word in words if 1 < len(word) <= LONGEST_WORD] for words in (typed, meant))
    if not (typed and meant):
        return
    (ours, our_words), (theirs, their_words) = (
        _remainders(typed, LONG_WORD - 1),
        _remainders(meant, LONG_WORD),
    )
    starts = np.searchsorted(theirs, ours)
    counts = np.searchsorted(theirs, ours, "right") - starts
    partners = their_words[np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())]
    for pair in np.unique(np.repeat(our_words, counts) * len(meant) + partners).tolist():
        j, k = divmod(pair, len(meant))
        if 0 < distance.OSA.distance(typed[j], meant[k]) <= (2 if len(meant[k]) >= LONG_WORD else 1):
            yield typed[j], meant[k]
