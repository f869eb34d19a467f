"""Numbers as people write them: decimal commas, grouped thousands, typographic signs."""

import math
import re
import unicodedata

import numpy as np

from fd_gym.jit import Array

_TIDY = str.maketrans({"−": "-", "\u2013": "-", "'": None, "\u2019": None, "°": None})
_GAP = re.compile(r"(?<=\d)\s(?=\d{3}(?!\d))")
_FORMS = {
    "point": re.compile(r"[-+]?([1-9]\d{0,2}(,\d\d\d?)*,\d{3}(\.\d*)?|\d*(\.\d*)?([eE][-+]?\d+)?)"),
    "comma": re.compile(r"[-+]?([1-9]\d{0,2}(\.\d{3})+(,\d*)?|\d*(,\d*)?([eE][-+]?\d+)?)"),
}


def read_number(text: str, decimal: str) -> float:
    """The value of `text` with a decimal "point" or "comma"; NaN if it has none."""
    text = unicodedata.normalize("NFKC", text).translate(_TIDY)
    text = _GAP.sub("", text).removeprefix("=").strip('"')
    if len(text) > 100 or not _FORMS[decimal].fullmatch(text):
        return math.nan
    grouping, mark = ",." if decimal == "point" else ".,"
    try:
        return float(text.replace(grouping, "").replace(mark, "."))
    except ValueError:
        return math.nan


def read_numbers(cells: Array, decimal: str) -> Array:
    if decimal == "point":
        try:
            return cells.astype(float)
        except ValueError:
            pass
    return np.array([read_number(text, decimal) for text in cells.tolist()], float)


def is_number(text: str) -> bool:
    return any(not math.isnan(read_number(text, decimal)) for decimal in _FORMS)


def shown_decimal(cells: list[str]) -> str | None:
    """The decimal mark that most cells prove. 1,234 proves neither; 1,5 and 0,125 do."""
    votes = 0
    for text in cells:
        if "," in text or "." in text:
            votes += math.isnan(read_number(text, "comma")) - math.isnan(read_number(text, "point"))
    return None if votes == 0 else "point" if votes > 0 else "comma"
