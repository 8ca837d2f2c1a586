"""What the columns of load lists and plans are called: by name in `synonyms.toml`, and here by pattern."""

import re
import tomllib
from pathlib import Path

from jaxstow.formats.tables.headings import CENTIMETRE, KILOGRAM, WEIGHT_UNITS, Vocabulary

PLAN_FORMAT = 2
PLAN_FIELDS = ("plan_format", "rotation", "ballast", "lost_positions", "voyage")  # of the whole plan
JSON_FIELDS = ("details", *PLAN_FIELDS[1:])  # a long one goes on in `details_2`, `details_3`
WEIGHT_FIELDS = ("vgm", "weight", "net", "tare")
UNIT_FIELDS = {f"{name}_{unit}": (name, unit) for name in WEIGHT_FIELDS for unit in WEIGHT_UNITS}
GOODS_FIELDS = ("imdg", "dangerous", "subsidiary", "un_number", "packing_group", "flashpoint")
CARRIED = ("load_port", "delivery_place", "carrier", "booking")  # in `Box.details`; no rule reads them

TOTAL = re.compile(
    r"(?i)(?:^|[ :(])(?:(?:grand|sub)[ -]?)?(?:totals?|totaal|totale|ttl|sum|summe|zwischensumme|gesamt"
    r"|summary|recap|итого|всего)(?:$|[ :=(.])|合计|总计|小计|合計|小計|합계|총계|소계"
)

_NAMES = tomllib.loads(Path(__file__).with_name("synonyms.toml").read_text("utf-8"))

FIELDS = tuple(_NAMES)
OVER_FIELDS = tuple(name for name in FIELDS if name.startswith("over_"))

HAZARD = r"(?:imdg|imco|\bimo|\bdg|\bhaz|danger|gefahr|peligros|危|위험|опасн)"
UN = r"\bun(?:$| ?(?:\d\b|no|nr|nbr|num|code|id\b))|undg"
WEIGHT = r"(?:weight|\bwgt|\bwt\b|\bmass\b|gewicht|poids|\bpeso|重量|중량)"
_OVER = r"(?:\boog|\bover|\bovr\b|gauge|excess)"
_REEFER = r"(?:reef|\brf\b)"
_CLASS = r"(?:imdg|imo|dg|haz|danger).*(?:class|risk)|class.*(?:imdg|imo|dg)"
# Any heading but one about a limit, or about the paperwork of a value.
OF_A_VALUE = (
    r"^(?!.*(?:\bmax(?:imum)? ?(?:gross|weight|wt|payload)|payload|\bmgw|capacity|\blimit\b|\bdate|\btime"
    r"|method|signa|cert|party|person|phone|contact|\bref\b|loc ?ode|vessel"
    r"|(?:weight|service|freight) (?:class|group|cat)|\bdiff|tolerance))"
)
_PATTERNS: tuple[tuple[str, int, *tuple[str, ...]], ...] = (
    ("flashpoint", 3, "flash"),
    ("packing_group", 3, r"\bpack\w* gr"),
    ("limited_quantity", 3, r"limited|\bltd\b|\blq\b"),
    ("un_number", 0, UN),
    ("subsidiary", 0, HAZARD, r"\bsub"),
    ("subsidiary", 0, HAZARD, "label"),
    ("imdg", 0, HAZARD, r"^(?!.*(?:weight|\bwt|qty|page|version|amend|count|seq))"),
    ("over_height", 3, _OVER, r"height|\bhgt|high|\btop"),
    ("over_left", 3, _OVER, r"left|\bport\b"),
    ("over_right", 3, _OVER, "right|stbd|starboard"),
    ("over_front", 3, _OVER, r"front|\bfore|fwd|forward"),
    ("over_back", 3, _OVER, r"back|\baft|rear"),
    ("over_width", 3, _OVER, "width|wide"),
    ("over_length", 3, _OVER, r"length|\blen\b|long"),
    ("out_of_gauge", 3, r"\boog|gauge|over ?dim|over ?size"),
    ("temperature_unit", 3, r"\btemp(?!or|l)", "unit|uom|scale"),
    ("temperature", 3, r"\btemp(?!or|l)|set ?point|degrees|温度|온도", r"^(?!.*(?:max|min|sign))"),
    ("temperature", 4, r"\btemp(?!or|l)", "min"),
    ("not_live", 3, _REEFER, r"non|\bnot\b"),
    ("reefer", 0, _REEFER, r"live|activ|oper|power|plug|running"),
    ("reefer", 3, _REEFER, r"flag|\bind|status"),
    ("vgm", 3, r"\bvgm\b|verified gross"),
    ("tare", 3, r"\btar[ae]\b", r"^(?!.*(?:\bin[ck]|with|gross))"),
    ("net", 3, r"\bnet|cargo|goods", WEIGHT, r"^(?!.*(?:\bin[ck]l|tare))"),
    ("weight", 0, r"gross|brut|total|\bttl", WEIGHT),
    ("weight", 3, WEIGHT + r"|\bgross\b"),
    ("height", 3, r"height|\bhgt", r"^(?!.*(?:stack|tier))"),
    ("iso", 3, r"\biso\b"),
    ("stow", 0, r"\bstow", "instr|req|code|special|remark"),
    ("port", 3, r"\bpod\b|\bdisch", r"^(?!.*(?:final|opt|term|eta|seq|crane))"),
)
_SEVERAL = (*GOODS_FIELDS, "stow", "remark", *JSON_FIELDS)  # such as `Class 1`, `Class 2`

BOX_HEADINGS = Vocabulary(
    _NAMES,
    endings={
        "yn": FIELDS,
        r"\d+": _SEVERAL,
        f"(?:in)?(?:{'|'.join(WEIGHT_UNITS.values())})": WEIGHT_FIELDS,
        "(?:in)?(?:[cm]?m|inch|inches|in|ft)": (*OVER_FIELDS, "height"),
        "(?:in)?(?:deg)?[cf]": ("temperature", "flashpoint"),
    },
    patterns=(
        ("subsidiary", 0, _CLASS, "sub"),
        ("imdg", 0, _CLASS),
        *((*row, OF_A_VALUE) for row in _PATTERNS),
    ),
    units=dict.fromkeys(WEIGHT_FIELDS, (KILOGRAM,)) | dict.fromkeys(OVER_FIELDS, (CENTIMETRE,)),
    several=_SEVERAL,
    any_one=(*CARRIED, "priority", "full", "tare", "net"),
)
