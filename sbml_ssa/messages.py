"""Putting names and users' text into messages."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches

_MOST_LISTED = 6
_LONGEST_QUOTED = 80


def listed(names: Iterable[str], most: int = _MOST_LISTED) -> str:
    """The first few names, and how many more there are."""
    every = list(names)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def listed_has(names: Collection[str]) -> str:
    """The names with the verb, as in "R1 has" and "R1, R2 have"."""
    return f"{listed(names)} {'has' if len(names) == 1 else 'have'}"


def continuous_call(species: Iterable[str]) -> str:
    """The call that stops counting these species."""
    ids = ", ".join(f'"{id}"' for id in species)
    return f"with_continuous({ids})"


def quoted(text: str) -> str:
    """A user's text as it goes into a message: on one line, and not too long."""
    return repr(text if len(text) <= _LONGEST_QUOTED else text[:_LONGEST_QUOTED] + "...")


def closest(text: str, known: Iterable[str]) -> list[str]:
    """The few known words that `text` may have been meant as, best first."""
    by_lower_case: dict[str, list[str]] = {}
    for word in known:
        by_lower_case.setdefault(word.lower(), []).append(word)
    wanted = text[:_LONGEST_QUOTED].lower()
    local = [word for word in by_lower_case if word.endswith(f".{wanted}")]
    near = local or get_close_matches(wanted, by_lower_case, n=3)
    return [word for match in near for word in by_lower_case[match]]
