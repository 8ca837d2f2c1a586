"""Small STAF and BAPLIE texts for tests, and seeded damage to them."""

import random

# A lone bay 01, then bay 04 with a stepped hold and two lids, then a deck for 40' boxes alone.
_STAF = """\
*SHIP
**CLASS|UNITS|LCG IN USE|LCG REF PT|LCG + DIR|VCG IN USE|TCG IN USE|TCG + DIR|POSITION FORMAT
TERN|METRIC|Y|AP|F|TIER|Y|STBD|BAY-STACK-TIER
*SECTION
**STAF BAY|LEVEL|LCG 20|LCG 40|STACK WT 20|STACK WT 40|STACK WT 45|MAX HEIGHT|PAIRED BAY|BULKHEAD|BULKHEAD LCG
01|A|70.0|-|50|-|-|-|-|N|-
03|B|60.1|-|72|-|-|8.1|A|Y|64.0
05|B|53.9|57.0|96|120|-|8.1|F|N|-
03|A|60.2|-|60|-|-|-|A|N|-
05|A|53.8|57.0|60|90|85|-|F|N|-
09|A|-|40.0|-|80|-|-|F|N|-
*STACK
**STAF BAY|LEVEL|ISO STACK|TOP TIER|BOTTOM TIER|BOTTOM VCG|TCG|ACCEPTS 20|ACCEPTS 40|ACCEPTS 45|\
STACK WT 40|MAX HT
01|A|00|84|82|-|0|Y|N|N|-|-
03|B|02|06|04|-|-1.3|Y|N|N|-|-
03|B|01|06|02|-|1.3|Y|N|N|-|%
05|B|02|06|02|-|-1.3|Y|Y|N|60|5.5
05|B|01|06|02|1.5|1.3|Y|Y|N|%|%
03|A|02|84|82|-|-2.5|Y|N|N|-|-
03|A|01|84|82|-|2.5|Y|N|N|-|-
05|A|02|84|82|-|-2.5|Y|Y|N|%|-
05|A|01|84|82|-|2.5|Y|Y|N|%|-
09|A|00|82|82|-|0|N|Y|N|%|-
*TIER
**STAF BAY|LEVEL|ISO TIER|TIER VCG
05|B|02|2.9
05|B|04|5.5
*SLOT
**SLOT|ACCEPTS 20|ACCEPTS 40|ACCEPTS 45|REEFER TYPE
030106|N|N|N|N
050106|N|Y|N|N
050182|Y|Y|N|I
050184|Y|Y|Y|N
010084|N|N|N|N
050202|Y|N|N|N
*LID
**LID ID|STAF BAY|LEVEL|PORT ISO STACK|STBD ISO STACK
S|05|B|01|01
P|05|B|02|02
DP|03|A|04|02
DS|03|A|01|03
*END
"""
STAF = _STAF.replace("|", "\t")


def cell(position="0010082", name="TSTU0000011", kind="22G1", before="MEA+WT++KGM:8000'", after=""):
    return f"LOC+147+{position}::5'{before}LOC+11+NLRTM'RFF+BM:1'EQD+CN+{name}+{kind}+++5'{after}"


def message(*cells, version="D:95B:UN:SMDG22"):
    body = f"UNH+1+BAPLIE:{version}'BGM++1+9'TDT+20+7W+++ABC:172:20+++XX1:103:ZZZ:TERN'{''.join(cells)}"
    count = body.replace("??", "").replace("?'", "").count("'") + 1
    return f"UNB+UNOA:2+A+B+250101:0000+1'{body}UNT+{count}+1'UNZ+1+1'"


def garbled(text, pieces, count):
    """Copies of the text with a few stretches cut, repeated or overwritten by one of the pieces."""
    rng = random.Random(0)
    for _ in range(count):
        copy = text
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(copy))
            end = start + rng.choice([0, 1, 1, 1, 2, 2, 5, 40])
            copy = copy[:start] + rng.choice(["", copy[start:end] * 2, *rng.sample(pieces, 4)]) + copy[end:]
        yield copy
