"""What is left of a series of messages, where later ones replace, cancel or change earlier ones."""

from collections import Counter
from collections.abc import Iterable, Sequence

from jaxstow.formats.edifact.findings import Findings
from jaxstow.formats.edifact.heading import read_voyage
from jaxstow.formats.edifact.messages import Group, Message
from jaxstow.formats.edifact.syntax import Segment
from jaxstow.model.cargo.box import id_key
from jaxstow.model.errors import first_few, quoted

# By the code of the message's function in BGM, from the directory's list 1225.
_FUNCTIONS = {
    **dict.fromkeys(("", "9"), "original"),
    **dict.fromkeys(("5", "18", "21"), "replace"),
    **dict.fromkeys(("1", "17"), "cancel"),
    "2": "add",
    "53": "test",
    "3": "delete",
    **dict.fromkeys(("4", "20", "22", "33", "36"), "change"),  # 22 is the last of a series
    **dict.fromkeys(("6", "7", "15", "31", "35", "42", "43"), "repeat"),
}
_PARTIAL = ("add", "delete", "change")

_Key = tuple[str, str, str]  # a MOVINS's section, the tag that names the item, and its name


class _Sent:
    """A message, with what tells which others it is about."""

    def __init__(self, message: Message) -> None:
        def first(tag: str, *qualifiers: str) -> Segment:
            return next((item for item in message.heading if item.is_a(tag, *qualifiers)), Segment(tag, []))

        self.message, self.beginning = message, first("BGM")
        self.note = message.findings.say
        self.function = _FUNCTIONS.get(self.beginning.at(2), "unknown")
        self.number, self.envelope_number = self.beginning.at(1), first("UNH").at(0)
        self.name = f"message {quoted(self.number or self.envelope_number)}"
        self.numbers = {self.number} - {""}  # with those of the messages that it has replaced
        self.reference = first("RFF", "ACW").at(0, 1)
        voyage = read_voyage(message.heading).get("voyage", "")
        self.parties = first("UNB").at(1), first("NAD", "CA", "CF").at(1), voyage
        self.is_test = self.function == "test" or first("UNB").at(10) not in ("", "0")
        self.keys = {key for group in message.groups for key in _keys(group)}

    def goes_with(self, other: "_Sent") -> bool:
        """Whether sender, operator and voyage agree, as far as both give them."""
        return all(a == b or not a or not b for a, b in zip(self.parties, other.parties, strict=True))

    def without_earlier(self) -> Exception:
        cause = f"this is an order to {self.function} what an earlier message said"
        return self.beginning.error(f"{cause}, and that message does not come before it")


def standing(messages: Iterable[Message]) -> list[Message]:
    """Those that still hold, less the groups that later ones have deleted or changed."""
    seen, kept = list[_Sent](), list[_Sent]()
    sent = list(map(_Sent, messages))
    any_real = not all(one.is_test for one in sent)
    for new in sent:
        if new.is_test:
            effect = "is not read beside real ones" if any_real else "may not be the real cargo"
            new.note(f"{new.name} is marked as a test, and {effect}")
            if any_real:
                continue
        if new.function in ("replace", "cancel"):
            kept = _withdraw(new, kept)
        elif new.function == "unknown":
            code = quoted(new.beginning.at(2))
            new.note(f"the function {code} in BGM is not understood, so the message is read as an original")
        if new.function == "repeat" and any(_says_the_same(new, old) for old in seen):
            new.note(f"{new.name} repeats an earlier one, and is read once")
        elif new.function != "cancel":
            kept.append(new)
        seen.append(new)
    # Only now, since a change or a deletion may itself have been cancelled.
    for n, new in enumerate(kept):
        if new.function in (*_PARTIAL, "repeat"):
            _amend(new, kept[:n], new.message.findings)
    for findings, count in Counter(one.message.findings for one in kept).items():
        findings.say(*[f"{count} messages are read as one"] * (count > 1))
    return [one.message for one in kept]


def _withdraw(new: _Sent, earlier: list[_Sent]) -> list[_Sent]:
    """The `earlier` messages without those that `new` replaces or cancels, and the amendments to them."""
    gone = _meant(new, earlier)
    if not gone:
        if new.function == "cancel":
            raise new.without_earlier()
        named = f"message {quoted(new.reference)}" if new.reference else "an earlier one"
        new.note(f"{new.name} replaces {named}, which does not come before it and must not be given after it")
        return earlier
    for old in gone:  # it grows: a replacement is the whole order, even if it names the last amendment
        if new.function == "replace" and old.function in _PARTIAL:
            gone += [first for first in _meant(old, earlier[: earlier.index(old)]) if first not in gone]
    others = [old for old in earlier if old not in gone and old.goes_with(new)]
    orphaned = all(old.function in _PARTIAL for old in others) and gone[-1].function not in _PARTIAL
    for old in (old for old in others if old.function in _PARTIAL):
        if any(old.reference in one.numbers for one in gone) if old.reference else orphaned:
            gone.append(old)
    new.numbers.update(*(old.numbers for old in gone))
    names = first_few((old.name for old in gone), 3)
    count = sum(len(old.message.groups) for old in gone)
    new.note(f"{new.name} {new.function}s {names}; the boxes or cells there are not read: {count:,}")
    return [old for old in earlier if old not in gone]


def _meant(new: _Sent, earlier: Sequence[_Sent]) -> list[_Sent]:
    """The messages that it names; or else those that it shares a box with; or else the only one."""
    peers = [old for old in earlier if old.goes_with(new)]
    named = [old for old in peers if (new.reference or new.number) in old.numbers]
    if named := named or [old for old in peers if new.reference and new.reference == old.envelope_number]:
        return named
    whole = [old for old in peers if old.function not in _PARTIAL] or peers
    if (sharing := [old for old in whole if not old.keys.isdisjoint(new.keys)]) or new.reference:
        return sharing
    if len(whole) > 1:
        cause = f"this message does not say which of {len(whole)} earlier ones it is to {new.function}"
        raise new.beginning.error(f"{cause}; an RFF+ACW would name it")
    return whole


def _amend(new: _Sent, earlier: Sequence[_Sent], findings: Findings) -> None:
    """Take the groups that `new` deletes or gives anew out of the `earlier` messages."""
    if not any(old.function not in _PARTIAL and old.goes_with(new) for old in earlier):
        if new.function == "delete" and not any(old.goes_with(new) for old in earlier):
            raise new.without_earlier()
        if new.function != "repeat":
            new.note("the message adds to or changes an earlier one, so it may hold only part of the cargo")
    if new.function == "add":
        return
    peers = [old for old in earlier if not old.keys.isdisjoint(new.keys) and old.goes_with(new)]
    known, gone = set[_Key]().union(*(old.keys for old in peers)), set[_Key]()
    for group in new.message.groups:
        keys = _keys(group)
        if not keys and any(old.goes_with(new) for old in earlier):
            cause = f"this box has no number, so nothing says which one to {new.function}"
            raise group.segments[0].error(cause)
        if key := next((key for key in keys if key in known), None):
            gone.add(key)
            what = "deletes" if new.function == "delete" else "changes, read from that message alone"
            findings.add(f"boxes or cells that a later message {what}", key[2])
        elif new.function == "delete":
            findings.add("boxes or cells to delete that no earlier message has", keys[0][2])
        elif keys and earlier:
            findings.add("boxes or cells to change that no earlier message has, read as new", keys[0][2])
    for old in peers:
        old.message.groups = [group for group in old.message.groups if gone.isdisjoint(_keys(group))]
        old.keys = {key for group in old.message.groups for key in _keys(group)}
    if new.function == "delete":
        new.message.groups, new.keys = [], set()


def _keys(group: Group) -> list[_Key]:
    """What a later message knows the group by: its container's number before its position."""
    first = group.segments[0]
    number = next((id_key(item.at(1)) for item in group.segments if item.tag == "EQD"), "")
    position = first.at(1).zfill(7) if first.tag == "LOC" and first.at(1).strip("0") else ""
    return [(group.section, tag, name) for tag, name in (("EQD", number), ("LOC", position)) if name]


def _says_the_same(new: _Sent, old: _Sent) -> bool:
    def content(sent: _Sent) -> list[object]:
        return [(g.section, s.tag, s.elements) for g in sent.message.groups for s in g.segments]

    return new.keys == old.keys and new.goes_with(old) and content(new) == content(old)
