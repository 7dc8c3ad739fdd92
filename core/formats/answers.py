"""Yes and no, as people and spreadsheets write them."""

from __future__ import annotations

from ..errors import RoofsmithError

YES = {"1", "1.0", "yes", "y", "true", "t", "on", "x", "✓", "✔", "ja", "j", "wahr", "oui", "vrai"}
NO = {"0", "0.0", "no", "n", "false", "f", "off", "nein", "falsch", "non", "faux"}


def yes_or_no(value: object, what: str) -> bool | None:
    """None if the value is empty.

    >>> [yes_or_no(value, "it") for value in (" Oui", "FALSCH", 1, False, "")]
    [True, False, True, False, None]
    """
    word = "" if value is None else str(value).strip().casefold()
    if word and word not in YES | NO:
        raise RoofsmithError(
            f"{what} is {value!r}, which is neither yes nor no. Write one of them."
        )
    return word in YES if word else None
