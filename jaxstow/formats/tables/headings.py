"""From a heading to its field and its unit, for load lists, plans and booklets. The words are data."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

_MAX_HEADING = 120
_NOT_GROSS = re.compile(r"(?!.*(?:\bin[ck]|\+)).*[(\[].*\b(net|nett|netto|tare|tara|max)\b", re.IGNORECASE)
# The `MT` of `MT weight`, a filling, a density, and L/2.
_NO_UNIT = re.compile(r"^m?t (?=w|gr)|\b\d+ %|\b(?:t|mt|kg|tons?|tonnes?) m3\b|\bl 2\b")


class Measure(NamedTuple):
    """A unit of measure, as the notes name it."""

    name: str
    quantity: str  # such as length, mass or volume
    factor: float = 1.0  # to metres, tonnes and their products; a share to a fraction


METRE, CENTIMETRE = Measure("m", "length"), Measure("cm", "length", 0.01)
TONNE, KILOGRAM = Measure("t", "mass"), Measure("kg", "mass", 0.001)
CUBIC_METRE, PER_CENT = Measure("m3", "volume"), Measure("%", "share", 0.01)
INERTIA, TRIMMING = Measure("m4", "inertia"), Measure("t m/cm", "trimming moment")
DENSITY = Measure("t/m3", "density")
_FOOT, _LONG_TON = 0.3048, 1.0160469

WEIGHT_UNITS = {
    "kg": "kgs?|kgm|kilos?|kilograms?|кг|公斤|千克",
    "t": "t|mts?|to$|tne|tons?|tonne[sn]?|metrictons|吨|톤",
    "lb": "lbs?|lbr|pounds?",
}
# The first that occurs in a heading counts.
_UNITS = {
    "%|percent|per cent|pct": PER_CENT,
    "deg|degrees?|rad": Measure("degrees", "angle"),
    "m4": INERTIA,
    "ft4": Measure("ft4", "inertia", _FOOT**4),
    r"m3|cbm|cu ?m|cub\w* m(et\w+)?": CUBIC_METRE,
    r"ft3|cu ?ft|cub\w* f(ee)?t": Measure("ft3", "volume", _FOOT**3),
    "(?<!b )l|ltrs?|litres?|liters?": Measure("litres", "volume", 0.001),
    "bbls?|barrels": Measure("barrels", "volume", 0.1589873),
    "lt|l ?tons?|long tons?": Measure("long tons", "mass", _LONG_TON),
    "kn|knm": Measure("kN", "mass", 1 / 9.80665),
    WEIGHT_UNITS["kg"]: KILOGRAM,
    WEIGHT_UNITS["lb"]: Measure("lb", "mass", 0.00045359237),
    f"{WEIGHT_UNITS['t']}|te|tf|tm|mtm": TONNE,
    "ft|feet|foot": Measure("ft", "length", _FOOT),
    "inch|inches|in$": Measure("inch", "length", 0.0254),
    "mm": Measure("mm", "length", 0.001),
    "cm": CENTIMETRE,
    "m|metres?|meters?": METRE,
}
_ONLY_UNITS = re.compile(rf"(?:(?:{'|'.join(_UNITS)}|in|per)(?: |$))+")


def has_word(pattern: str, words: str) -> bool:
    return re.search(rf"(?:^| )(?:{pattern})(?: |$)", words) is not None


def is_unit(words: str) -> bool:
    """Whether they are units and nothing else."""
    return _ONLY_UNITS.fullmatch(words) is not None


def units_in(words: str, usual: Measure) -> list[Measure]:
    """The units that `words` name, the likeliest first, for a figure whose unit is `usual` otherwise."""
    found = [unit for pattern, unit in _UNITS.items() if has_word(pattern, words)]
    if not found or usual == DENSITY:  # the size of a density tells its unit
        return []
    is_product = usual.quantity in ("trimming moment", "inertia", "moment")
    if not is_product or found[0].quantity not in ("mass", "length"):
        return found
    mass = found[0] if found[0].quantity == "mass" else TONNE
    moment = Measure(f"{mass.name} m", "moment", mass.factor)
    if has_word("ft|feet|foot", words):  # tons beside feet are long tons
        moment = Measure("ft tons", "moment", _FOOT * _LONG_TON)
    if usual.quantity != "trimming moment":
        return [moment] if found[0].quantity == "mass" else []
    per, cm = "cm", 1.0
    if not has_word("1?cm", words):
        if has_word("1?in|1?inch", words) and "ft" in moment.name:
            per, cm = "inch", 2.54
        elif has_word(r"1 ?m|per m(et\w+)?|(m|tm|mt|knm) m", words) and not has_word("mt m$", words):
            per, cm = "m", 100.0
    return [Measure(f"{moment.name}/{per}", "trimming moment", moment.factor / cm)]


class Meaning(NamedTuple):
    """The field that a heading names, and how strong its claim is."""

    field: str = ""
    rank: tuple[int, ...] = (0,)  # the lowest wins
    unit: Measure = Measure("", "")
    stated: bool = False  # else the unit is the field's usual one
    sure: bool = False  # else it counts only over cells that suit the field
    listed: bool = False  # else a pattern found it


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """What the columns of one kind of table are called. Patterns are for the `words_in` a heading."""

    # Whole headings by field, `squeezed`. One after a `>` yields to one before; one with a `?` is not sure.
    names: Mapping[str, str] = field(default_factory=dict)
    # By pattern, the fields whose names it may follow.
    endings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # For other headings, the first row that fits: a field, a rank, and patterns that must all occur.
    # What the first one takes as `name` is no unit, like the `T` of a draft. Beside names, none is sure.
    patterns: Sequence[tuple[str, int, *tuple[str, ...]]] = ()
    # By field, its usual unit and the other quantities that it may be given as.
    units: Mapping[str, tuple[Measure, *tuple[str, ...]]] = field(default_factory=dict)
    implied: Mapping[str, Measure] = field(default_factory=dict)  # words that stand for another usual unit
    # Of two headings with one rank, that with the earlier of these words wins; None stands for none of them.
    preferred: Sequence[str | None] = ()
    several: Sequence[str] = ()  # the fields that may take several columns
    parts: Sequence[str] = ()  # those whose headings, under that of a group, only say how it is measured
    any_one: Sequence[str] = ()  # those for which the first of two rivals will do

    @cached_property
    def by_name(self) -> dict[str, Meaning]:
        return {
            squeezed(name): Meaning(field, (rank,), sure=name[0] != "?", listed=True)
            for field, ranks in self.names.items()
            for rank, names in enumerate(ranks.split(">"))
            for name in names.split()
        }


def squeezed(text: str) -> str:
    """Letters and digits alone, in lower case and without accents."""
    letters = (sign for sign in unicodedata.normalize("NFKD", text.casefold()) if sign.isalnum())
    return unicodedata.normalize("NFC", "".join(letters))


@lru_cache(maxsize=4096)
def words_in(text: str) -> str:
    """Squeezed words with one space between them: `L.C.B.² [m^3]` gives `lcb m3`, `OverHeight` two words."""
    text = re.sub(r"(?<!\bm)(?<!\bft)[¹²³⁴⁵⁶⁷⁸⁹]", "", text[:200], flags=re.IGNORECASE)  # a footnote's mark
    text = unicodedata.normalize("NFKC", re.sub("[°º] ?(?=[CF])|(?=[℃℉])", " temp ", text))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z]{2})|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text)
    text = re.sub(r"(?<![a-z])([a-z])\.(?=[a-z](?![a-z]))", r"\1", text.lower())
    words = re.findall(r"[^\W_]+|[%∇]", text.replace("^", "").replace("∆", "δ"))
    return " ".join(squeezed(word) or word for word in words)


@lru_cache(maxsize=4096)
def meaning_of(heading: str, vocabulary: Vocabulary) -> Meaning:
    """What a heading means. Its field is empty if that is nothing in the vocabulary."""
    if not 0 < len(heading) <= _MAX_HEADING:
        return Meaning()
    words = words_in(heading)
    for found, ending in _by_name(heading, vocabulary):
        return with_unit(found, f"{words} {ending.removeprefix('in') or ending}".strip(), vocabulary)
    for name, rank, *patterns in vocabulary.patterns:
        if (match := re.search(patterns[0], words)) and all(re.search(more, words) for more in patterns[1:]):
            start, end = match.span("name") if match.groupdict().get("name") else (0, 0)
            rest = words[:start] + words[end:]
            found = with_unit(Meaning(name, (rank,), sure=not vocabulary.names), rest, vocabulary, words)
            named = units_in(_NO_UNIT.sub("", rest), found.unit) if name in vocabulary.units else []
            if not named or named[0] == found.unit:  # else it is another figure, as `T/cm` is
                return found._replace(rank=_rank(found, words, vocabulary)) if vocabulary.preferred else found
    return Meaning()


def with_unit(meaning: Meaning, words: str, vocabulary: Vocabulary, whole: str = "") -> Meaning:
    """With the unit that `words` name, or else the usual one for the `whole` heading."""
    if meaning.field not in vocabulary.units:
        return meaning
    usual, *others = vocabulary.units[meaning.field]
    quantities = (usual.quantity, *others)
    named = [unit for unit in units_in(_NO_UNIT.sub("", words), usual) if unit.quantity in quantities]
    implied = [u for some, u in vocabulary.implied.items() if u.quantity in others and has_word(some, whole)]
    return meaning._replace(unit=(*named, *implied, usual)[0], stated=bool(named))


def _by_name(heading: str, vocabulary: Vocabulary) -> Iterator[tuple[Meaning, str]]:
    """The listed names that the heading could be, each with what follows the name."""
    spellings = [heading]
    if not _NOT_GROSS.match(heading):
        spellings.append(bare := re.sub(r"[(\[（].*", "", heading, flags=re.DOTALL))  # as in `Reefer (Y/N)`
        spellings += re.sub(r"[^\0-\u024f]", "", bare), re.sub(r"[\0-\u024f]", "", bare)  # two languages
    for name in dict.fromkeys(map(squeezed, spellings)):
        for cut in range(len(name), 0, -1):
            if found := vocabulary.by_name.get(name[:cut]):
                endings = (ending for ending, fields in vocabulary.endings.items() if found.field in fields)
                if any(re.fullmatch(ending, name[cut:]) for ending in ("", *endings)):
                    may_be_word = cut <= 2 and name[cut:].isalpha()  # like `OHM`
                    yield found._replace(sure=found.sure and not may_be_word), name[cut:]


def _rank(found: Meaning, words: str, vocabulary: Vocabulary) -> tuple[int, ...]:
    """The usual unit counts first, then the pattern's rank, the preferred words, and a stated unit."""
    unusual = found.field in vocabulary.units and found.unit != vocabulary.units[found.field][0]
    places = [n for n, some in enumerate(vocabulary.preferred) if some and has_word(some, words)]
    worst = max(places, default=vocabulary.preferred.index(None))
    return (unusual, *found.rank, worst, len(places), not found.stated)
