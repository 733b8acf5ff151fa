"""Plain spellings of our symbols, for streams that cannot encode them."""

import codecs
import re
import sys
import unicodedata

HANDLER = "relaxations.spell"
"""The name of the codecs' error handler that spells them."""
SPELLINGS = {
    "α": "alpha", "ϑ": "theta", "θ": "theta", "ι": "iota", "σ": "sigma", "λ": "lambda",
    "ω": "omega", "χ": "chi", "Σ": "sum", "≤": "<=", "≥": ">=", "≠": "!=", "⪰": ">=", "−": "-",
    "′": "'", "·": "*", "•": "*", "×": "x", "–": "-", "∞": "inf", "√": "sqrt", "ᵀ": "^T", "ı": "i",
}  # fmt: skip
POWER = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")


def printable(text: str) -> str:
    """Return text that `print` can write, as redirected output on Windows is not UTF-8."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def whole_power(power: re.Match[str]) -> str:
        """Some encodings have ¹ but not ⁴, and x¹⁴ must not come out half spelled."""
        is_printable = power[0].encode(encoding, "ignore").decode(encoding) == power[0]
        return power[0] if is_printable else _with_caret(power[0])

    return POWER.sub(whole_power, text).encode(encoding, HANDLER).decode(encoding)


def _with_caret(power: str) -> str:
    return "^" + unicodedata.normalize("NFKD", power).replace("−", "-")


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    if power := POWER.match(error.object, error.start):
        return _with_caret(power[0]), power.end()
    symbol = error.object[error.start]
    bare = unicodedata.normalize("NFKD", symbol).encode("ascii", "ignore").decode()
    return SPELLINGS.get(symbol) or bare or ascii(symbol)[1:-1], error.start + 1


codecs.register_error(HANDLER, _spell)
