"""What the columns of load lists and plans are called."""

import re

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

_NAMES = {
    "id": """containerid containerno containernr containernumber containernum containernbr cntrno cntrnr
        cntrid cntrnumber contno contnr contid ctrno ctrnr ctnrno cntno equipmentid equipmentno
        equipmentnumber eqpno eqno unitno unitnr unitnbr unitid unitnumber boxid boxno boxnumber
        containernummer noconteneur nconteneur 箱号 集装箱号 柜号 货柜号 櫃號 컨테이너번호 컨번호 コンテナ番号
        > id > container cntr ctr conteneur contenedor box equipment > unit name""",
    "iso": """iso isocode isotype isotypecode isosizetype iso6346 sizetypeiso typeiso codeiso codigoiso
        containeriso cntriso equipmentiso containerisocode""",
    "type": """tpsz sztp tysz szty sizetype typesize sizeandtype sizetypecode stif stifcode
        containertype cntrtype conttype ctrtype equipmenttype eqptype eqtype unittype boxtype
        typecode containersizetype 箱型 柜型 尺寸类型 ?箱量 ?규격 타입 > type tp ty typ tipo ?тип ?kind""",
    "size": """size sz sizeft feet ft containersize cntrsize contsize equipmentsize lengthft grosse
        groesse taille tamano 尺寸 尺码 사이즈 サイズ размер > length len lange""",
    "height": "heightmm heightcm heightm heightft > height hgt ht hohe hauteur altura hoogte 箱高 高度 높이",
    "high_cube": "?hc ?highcube ?ishighcube",
    "width": "?width ?breite",
    "over_height": "overheight oogheight oogtop oogh oogoh ovh oh overh overhigh overtop uberhohe 超高",
    "over_left": "overleft oogleft overwidthleft oogport owl owleft ovwl olw oogwl 左超 左超宽",
    "over_right": """overright oogright overwidthright oogstbd owr owright ovwr orw oogwr oogr oogor ?or
        ?ovr 右超 右超宽""",
    "over_front": "overfront oogfront overlengthfront oogfore olf ovlf oogf oogof ?of ?ovf 前超 前超长",
    "over_back": """overback oogback overlengthback oogaft oogrear olb ola ovlb ovla oogb ooga oogoa ?oa ?ob
        ?ova ?ovb 后超 后超长""",
    "over_width": "overwidth overwide oogwidth oogw oogow ovw ?ow uberbreite 超宽",
    "over_length": "overlength overlong ooglength oogl oogol ovl ?ol uberlange 超长",
    "out_of_gauge": """oog isoog oogflag outofgauge oversize oversized overdimension overdimensions overdim
        awkward awk ?ak ?odc 超限""",
    "break_bulk": "breakbulk isbreakbulk ?bb ?bbk",
    "vgm": """vgm vgmweight vgmwt vgmwgt weightvgm verifiedgrossmass verifiedweight
        verifiedgrossweight solasvgm vgm重量 vgm중량""",
    "weight": """grossweight gross grosswt grosswgt grossmass gw gwt gwgt gweight grwt grweight
        weightgross totalweight totalwt totalwgt ttlweight ttlwt ttlwgt twgt tweight brutto bruttogewicht
        poidsbrut pesobruto 毛重 总重 总重量 箱货重 총중량 総重量 брутто весбрутто > weight wt wgt mass
        containerweight cntrweight gewicht poids peso 重量 ?重 중량 무게 вес
        > kg kgs kgm kilos tne ton tons tonne tonnes tonnen mts lb lbs pounds кг 公斤 吨 톤""",
    "net": """netweight net nett netto netwt netwgt nw nettweight weightnet cargoweight cargowt cargowgt
        nettogewicht poidsnet pesoneto 净重 货重""",
    "tare": "tare tara tareweight tarewt tarewgt weighttare containertare 皮重 箱皮重 тара",
    "weight_unit": "weightunit wtunit wgtunit weightuom unitofweight > ?uom",
    "count": """containercount cntrcount numberofcontainers noofcontainers containerqty cntrqty
        > ?count ?qty ?quantity ?units ?containers ?boxes ?anzahl ?数量 ?箱数 ?수량""",
    "ship_port": "spod shippod vesselpod",  # where this ship lands a box that goes on to its POD
    "port": """pod podcode portofdischarge dischargeport dischargingport dischport disport dport discharge
        portofunloading loschhafen 卸货港 卸港 양하항 揚地
        > port ?dp > destination dest destinationport 目的港 도착항""",
    "load_port": "pol polcode portofloading loadport loadingport ladehafen 装货港 装港 선적항 적재항",
    "delivery_place": "fpod finalpod finaldestination placeofdelivery > fdest 최종항",
    "carrier": "operator opr lineop lineoperator containeroperator > ?carrier ?line shippingline 선사",
    "booking": "booking bookingno bookingnr bookingnumber bookingref bkg bkgno 订舱号 부킹번호",
    "priority": "?priority ?prio ?loadpriority ?loadingpriority",
    "reefer": """reefalive reeferalive reeferlive livereefer live operatingreefer operationreefer activereefer
        reeferactive reqspower requirespower > reefer reef rf isreefer refrigerated plug""",
    "not_live": "?nor ?nonoperatingreefer",
    "temperature": """temp temperature temperatur temperatura reeftemp reefertemp reefertemperature rftemp
        settemp setpoint tempsetting 温度 온도 температура""",
    "temperature_unit": "tempunit tempuom temperatureunit > ?cf",
    "empty": "empty isempty",
    "full": """fe ef fullempty emptyfull fullorempty ladenempty fm full leervoll vollleer
        frghtkind freightkind 空重 적공 > ?status ?sts ?le""",
    "imdg": """imdg ?imo dg imodg imdgclass imoclass dgclass imdgcode imocode imco imcoclass
        hazardclass hazclass unclass ?class ?classes hazard hazards haz hazmat hazardous dangerous
        dangerousgoods gefahrgut gefahrgutklasse imdgklasse ?klasse ?classe ?clase
        危险品 危险品等级 危类 危品等级 위험물""",
    "dangerous": "isdg dgflag ishazardous isdangerous",
    "subsidiary": """subsidiary subsidiaryrisk subsidiaryrisks subsidiaryclass subsidiaryhazard
        subrisk subrisks subclass sublabel secondaryrisk secondaryclass imdgsubrisk imosubrisk""",
    "un_number": """un unno unnr unnbr unnumber unnumbers unnummer undg undgno uncode onu
        un号 联合国编号 un번호""",
    "packing_group": "packinggroup packinggrp packgroup ?pg ?pgr ?pkggroup ?包装类别",
    "flashpoint": "flashpoint flashpointc flashpt ?flash ?fp 闪点",
    "stowage_category": "stowagecategory stowcategory stowagecat stowcat",
    "limited_quantity": "lq ltdqty limitedquantity limitedquantities limitedqty limqty",
    "open": "open openunit isopen",
    "stow": """stow specialstow specialstowage stowcode stowagecode stowinstruction stowinstructions
        stowageinstruction stowageinstructions stowrequest stowagerequest handling handlingcode
        handlinginstruction handlinginstructions specialhandling deckrequirement ?deck ?deckhold""",
    "on_deck": "?ondeck ?deckonly",
    "under_deck": "?underdeck ?belowdeck",
    "remark": """remark remarks rmk comment comments note notes instruction instructions specialinstructions
        special specialcargo cargotype bemerkung bemerkungen observaciones 备注 비고 備考""",
    "position": """position stowposition stowageposition stowpos cellposition slotposition stowagecell
        stowcell bayrowtier bbbrrtt bbrrtt stellplatz > ?stowage ?cell ?slot""",
    **{name: name for name in ("bay", "row", "tier", "i", "j", "k", "details")},
    **{name: name.replace("_", "") for name in ("on_board", *PLAN_FIELDS)},
}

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
