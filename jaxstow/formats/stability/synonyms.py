"""What the columns of a booklet's tables are called."""

from jaxstow.formats.tables import headings
from jaxstow.formats.tables.headings import CUBIC_METRE, METRE, PER_CENT, TONNE, Vocabulary

# These may stand before a field's name.
_QUALIFIERS = (
    r"mean|mou?lded|mld|extreme|ext|total|keel|[sf]w|(?:salt|sea|fresh) ?water|max|maximum|net|tank|liquid"
    r"|on|at|departure|dep|arrival|arr|actual|current|present|full"
)
_PREFERRED = (
    r"\w*sw|salt\w*|sea\w*|max\w*",
    r"extreme|ext|total|keel|tk|bok|usk",
    None,
    r"mean|a?midships?|lcf",
    r"mou?lded|mld|base ?line",
    r"fp|ap|fwd|fore|forward|aft|arrival|arr|9[058] %",
)
_IMPLIED = {r"fill\w*|fullung": PER_CENT, r"\w*vol\w*|∇|disv": CUBIC_METRE}


def _starts(names: str, never: str = "(?!)") -> str:
    """A pattern for headings that start with one of the `names`, and have none of the words `never`."""
    return rf"^(?!.*\b(?:{never})(?: |$))(?:(?:{_QUALIFIERS}) )*?(?P<name>{names})(?= |$|1c?m\b)"


def _gravity(short: str, axis: str, letters: str) -> str:
    """The same for a centre of gravity along one axis, by its short names or in words."""
    in_words = rf"{axis}\w* (?:cg|arm|{_CENTRE}grav\w*)|{_CENTRE}gravity (?:{letters}|{axis}\w*)"
    return _starts(f"{short}|{in_words}", r"mom\w*")


_CENTRE = r"(?:cent(?:re|er)|ctr) (?:of )?"
_METACENTRE = r"(?:height of (?:the )?)?(?:trans\w* )?metacent(?:re|er)"
_FRESH, _LONG = r"\w*fw|fresh\w*|diff\w*", r"l|lng|long\w*"
_NO_DRAFT = r"air|corr\w*|km|^t cm|length|beam|breadth|area|coef\w*"
_NO_DISPLACEMENT = rf"{_FRESH}|1 000|corr\w*|cm|trim"
_NO_KM = f"{_LONG}|radius"
_NOT_ALONG = r"vert\w*|trans|transverse|above|mom\w*"

LEVEL_HEADINGS = Vocabulary(
    patterns=(
        ("draft", 0, _starts("drafts?|draughts?|tiefgang|calado|吃水|tk|[td](?= (?:ext|keel))", _NO_DRAFT)),
        ("draft", 1, _starts("t|tm|d|dm|water ?line|wl", rf"{_NO_DRAFT}|[sf] ?w|salt\w*|sea\w*|fresh\w*")),
        ("displacement", 0, _starts(r"dis[pv]\w*|[δ∇]\w*|delta", _NO_DISPLACEMENT)),
        ("displacement", 0, _starts("verdrangung|desplazamiento|排水量", _NO_DISPLACEMENT)),
        ("displacement", 1, _starts(r"vol\w*|d|dsw|w|weight|mass", _NO_DISPLACEMENT)),
        ("lcb", 0, _starts(rf"lcb|xb|(?:long\w* )?{_CENTRE}buoy\w*", _NOT_ALONG)),
        ("lcf", 0, _starts(rf"lcf|lca|xf|(?:long\w* )?{_CENTRE}floa?t\w*", _NOT_ALONG)),
        ("mct", 0, _starts(r"(?:mctc?|mtcm?|mt[1i])1?|trim\w* mom\w*", f"{_FRESH}|50")),
        ("mct", 0, _starts(r"mom\w* (?:to )?(?:change |alter )?trim", f"{_FRESH}|50")),
        ("km", 0, _starts(rf"km ?t|t ?km|km trans\w*|trans\w* km|(?=.*trans){_METACENTRE}", _NO_KM)),
        ("km", 1, _starts(f"km|{_METACENTRE}", _NO_KM)),
        ("kml", 0, _starts(rf"km ?(?:{_LONG})|(?:{_LONG}) ?(?:km|metacent\w+)", "radius")),
        ("bml", 0, _starts(rf"bm ?(?:{_LONG})|(?:{_LONG}) ?bm")),
        ("vcb", 0, _starts(rf"vcb|kb|zb|vert\w* {_CENTRE}buoy\w*")),
        ("trim", 0, _starts("trim", r"angle|corr\w*")),
    ),
    units={
        **dict.fromkeys(("draft", "lcb", "lcf", "km", "kml", "bml", "vcb", "trim"), (METRE,)),
        "displacement": (TONNE, "volume"),
        "mct": (headings.TRIMMING,),
    },
    implied=_IMPLIED,
    preferred=_PREFERRED,
    any_one=("kml", "bml", "vcb"),
)

_AMOUNT = (
    r"contents?|weights?|wt|wgt|mass|quantity|qty|amount|rob|on ?board|load|loaded|remaining|bunkers?"
    r"|fill\w*|full(?= %)|inhalt|gewicht|fullung|poids|peso|重量"
)
_BARE_UNIT = r"^(?:%|percent|pct|(?:t|mt|tons|tonnes|m3)$)"
_NO_AMOUNT = r"mom\w*|type|kind|name|perm\w*"
_FULL, _SIZE = r"(?:100|9[058]) %", r"(?:vol\w*|weight|wt|mass|contents?)"
_DEPARTURE, _ARRIVAL = "(?:departure|dep|actual|current|present)", "(?:arrival|arr|end of voyage)"
_OWN_FIELD = r"(?:[ltv]cg|kg|fs|free|dens|sg|cap|sounding|ullage|level)"
_AMOUNTS = ("contents", "arrival", "volume")  # a table may give each in several units

TANK_HEADINGS = Vocabulary(
    patterns=(
        ("name", 0, _starts("name|tank name|tanks?$|description|compartments?")),
        ("name", 1, _starts(r"tank (?:id|no|nr|number|ident\w*)|id|space|item|designation")),
        ("lcg", 0, _gravity("lcg|xg", "long", "l|x")),
        ("tcg", 0, _gravity("tcg|yg", "trans", "t|y")),
        ("vcg", 0, _gravity("vcg|kg|zg", "vert", "v|z")),
        ("fsm", 0, _starts(r"fsm\w*|frsm|fs mom\w*|free surf\w*", r"corr\w*|long\w*|type")),
        ("fsm", 1, _starts(r"fs|fsi|(?:mom\w* of )?inertia|i|it|ixx?|imom", r"corr\w*|long\w*|type")),
        ("density", 0, _starts(r"(?:relative )?density|dens|sg|rd|rho|ρ|spec\w* (?:grav\w*|weight)|sp gr")),
        ("capacity", 0, _starts(rf"capacity|cap|(?:max\w*|full|unit|{_FULL}) {_SIZE}|{_FULL}")),
        ("capacity", 0, _starts(rf"{_SIZE}(?=.* (?:max\w*|{_FULL}))")),
        ("arrival", 0, _starts(rf"{_ARRIVAL}(?! {_OWN_FIELD})", _NO_AMOUNT)),
        ("arrival", 0, _starts(rf"(?:{_AMOUNT}|vol\w*)(?=.* {_ARRIVAL}\b)", _NO_AMOUNT)),
        ("contents", 0, _starts(_AMOUNT, _NO_AMOUNT)),
        ("contents", 0, _BARE_UNIT),
        ("contents", 1, _starts(rf"{_DEPARTURE}(?! {_OWN_FIELD})|vol\w*(?=.* {_DEPARTURE}\b)", _NO_AMOUNT)),
        ("volume", 0, _starts(r"vol\w*")),  # the capacity, or the contents beside one
        ("sounding", 0, _starts("sounding|ullage|level", r"max\w*|pipe")),
    ),
    units={
        **dict.fromkeys(("lcg", "tcg", "vcg"), (METRE,)),
        **dict.fromkeys(("arrival", "contents"), (TONNE, "volume", "share")),
        "fsm": (headings.INERTIA, "moment"),
        "density": (headings.DENSITY,),
        "capacity": (TONNE, "volume"),
        "volume": (CUBIC_METRE, "share"),
        "sounding": (METRE, "share"),
    },
    implied=_IMPLIED,
    preferred=_PREFERRED,
    several=_AMOUNTS,
    parts=_AMOUNTS,
    any_one=("name",),
)
