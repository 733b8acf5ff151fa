"""Plain spellings of our symbols, for streams that cannot encode them."""

import codecs
import sys
import unicodedata

HANDLER = "relaxations.spell"
"""The name of the codecs' error handler that spells them."""
SPELLINGS = {
    "α": "alpha", "ϑ": "theta", "θ": "theta", "ι": "iota", "σ": "sigma", "λ": "lambda",
    "ω": "omega", "χ": "chi", "Σ": "sum", "≤": "<=", "≥": ">=", "≠": "!=", "⪰": ">=", "−": "-",
    "′": "'", "·": "*", "•": "*", "×": "x", "–": "-", "∞": "inf", "√": "sqrt", "ᵀ": "^T", "ı": "i",
}  # fmt: skip


def printable(text: str) -> str:
    """Return text that `print` can write, as redirected output on Windows is not UTF-8."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, HANDLER).decode(encoding)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    symbol = error.object[error.start]
    bare = unicodedata.normalize("NFKD", symbol).encode("ascii", "ignore").decode()
    return SPELLINGS.get(symbol) or bare or ascii(symbol)[1:-1], error.start + 1


codecs.register_error(HANDLER, _spell)
