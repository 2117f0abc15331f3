"""The errors that biot-oc raises."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """Where a value was written."""

    file: str = ""
    line: int | None = None
    key: str = ""

    def __str__(self) -> str:
        position = self.file if self.line is None else f"{self.file}:{self.line}"
        return ": ".join(part for part in (position, self.key) if part)


# From the keys within some section to their place.
PlaceOf = Callable[..., Place]


@dataclass(frozen=True)
class Mistake:
    place: Place
    cause: str

    def __str__(self) -> str:
        return ": ".join(part for part in (str(self.place), self.cause) if part)


class BiotError(Exception):
    """The base of all of biot-oc's errors."""


class InputError(BiotError):
    """Bad input, with every mistake that was found."""

    def __init__(self, *mistakes: Mistake) -> None:
        self.mistakes = tuple(dict.fromkeys(mistakes))
        super().__init__(*self.mistakes)

    def __str__(self) -> str:
        return "\n".join(map(str, self.mistakes))


class TooLargeError(InputError):
    """The problem cannot fit in memory."""


class SolveError(BiotError):
    """A solve failed and left no usable answer."""


class UnboundedError(SolveError):
    """The objective has no least value."""


class OutputError(BiotError):
    """Results could not be written. Earlier results are as they were."""


class MissingDependencyError(BiotError):
    """DOLFINx, a suitable PETSc or a C compiler is not installed."""


def bad_input(place: Place, cause: str) -> InputError:
    return InputError(Mistake(place, cause))


class Mistakes:
    """Collects mistakes from independent checks, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Mistake] = []

    def add(self, place: Place, cause: str) -> None:
        self.found.append(Mistake(place, cause))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.found.extend(error.mistakes)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def suggestion(word: str, known: Iterable[str]) -> str:
    """' (did you mean …?)' with the known name nearest to `word`, or nothing if none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=0.55)
    return f" (did you mean '{by_lower_case[nearest[0]]}'?)" if nearest else ""


def unknown(kind: str, word: str, known: Iterable[str]) -> str:
    names = list(dict.fromkeys(known))
    return f"unknown {kind} {quoted(word)}{suggestion(word, names)}; choose from: {', '.join(names)}"


def quoted(text: object) -> str:
    """A user's text, short enough for a message and without control characters."""
    shown = "".join(letter if letter.isprintable() else " " for letter in str(text)[:200])
    return f"'{shown}'" if len(shown) <= 80 else f"'{shown[:77]}...'"
