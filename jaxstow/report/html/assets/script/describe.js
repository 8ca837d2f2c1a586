// A box in words.

const typeOf = (box) => box.type ?? `${box.length}'`;
const centimetres = (mm) => (mm > 1 ? `${mm / 10} cm` : null); // 1 mm stands for an amount that the file did not give

function whereIs(box) {
  if (box.slot) return `${box.position} (i,j,k ${box.slot})`;
  return box.position ? `${box.position}, which is no place for it` : "ashore";
}

function restowOf({ from, to }) {
  if (!to) return `restow: lifted from ${from}, and left ashore`;
  return from === to ? "restow: lifted, and put back in the same place" : `restow from ${from} to ${to}`;
}

const keptPlaceOf = ({ from }) => (from ? `the kept plan had it at ${from}` : "added to the kept plan");

const goodInWords = (good) => [`class ${good.class}`, good.un && `UN ${good.un}`, good.limited && "limited quantity"].filter(Boolean).join(", ");

// Its id, its place, and its other facts.
function describeBox(box) {
  if (box.emptySlot) return [box.id, shown.blocked.has(box.emptySlot.join()) ? "empty, and blocked" : "empty"];
  if (box.change?.kind === "dropped") return [box.id, "dropped from the list", keptPlaceOf(box.change)];
  const build = [
    `${box.length}'`, box.type, `${box.mm / 1000} m high`, box.open && "open", box.empty && "empty",
    box.reefer && `live reefer${box.setting ? ` at ${box.setting}` : ""}`,
  ];
  const overhang = Object.entries(box.overhang ?? {}).map(([side, mm]) => `${side} ${centimetres(mm) ?? ""}`.trim());
  return [
    box.id,
    whereIs(box),
    build.filter(Boolean).join(", "),
    box.kg !== undefined && `${number(box.kg)} kg`,
    box.port && `for port ${box.port}`,
    box.goods && [...new Set(box.goods.map(goodInWords))].join("; "),
    box.breakBulk && "break bulk",
    box.overhang && `out of gauge: ${overhang.join(", ")}`,
    box.stow && `to be stowed ${box.stow}`,
    box.stays && (shown.name === "arrival" ? "stays on board" : "already on board"),
    box.discharged && "discharged here",
    box.restow && restowOf(box.restow),
    box.change && keptPlaceOf(box.change),
    box.pinned && "pinned",
    box.broken && `breaks: ${box.broken.join(", ")}`,
    box.brokenOnArrival && `broke on arrival: ${box.brokenOnArrival.join(", ")}`,
  ].filter(Boolean);
}
