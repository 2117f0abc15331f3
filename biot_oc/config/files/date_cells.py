"""Further forms that dates take in a table's cells: a month alone, or by its English name."""

import re

from .dates import looks_like_date

_MONTHS = "january february march april may june july august september october november december"
_NUMBERS = {name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, None)}
_FORMS = [
    re.compile(form + r"(?P<clock> \d\d?:.*)?")
    for form in (
        r"(?P<year>\d{4})-(?P<month>\d\d)",
        r"(?:(?P<day>\d\d?)\.?[- ])?(?P<month>[A-Za-z]{3,9})\.?[- ](?P<year>\d{4})",
        r"(?P<month>[A-Za-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]


def in_digits(cell: str) -> str:
    """ISO, if the cell has one of these forms. A month stands for its first day."""
    for form in _FORMS:
        if match := form.fullmatch(cell):
            parts = match.groupdict()
            if month := parts["month"] if parts["month"].isdigit() else _NUMBERS.get(parts["month"].lower()):
                return f"{parts['year']}-{month}-{parts.get('day') or 1}{parts['clock'] or ''}"
    return cell


def is_date(cell: str) -> bool:
    return looks_like_date(in_digits(cell))
