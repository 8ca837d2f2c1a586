// Finding boxes by what a planner types.

// Container numbers are written in either case, and with any spaces and hyphens.
const squeezed = (text) => text.normalize("NFKC").toLowerCase().replace(/[\s\p{P}]/gu, "") || text.trim();

// "14,3,14" for 0140314, 140314, 14 03 14 or 14-3-14; undefined for what is no position.
function placeIn(text) {
  const parts = text.normalize("NFKC").match(/^\s*(\d+)[\s\p{P}]+(\d+)[\s\p{P}]+(\d+)\s*$/u)
    ?? squeezed(text).match(/^(\d{1,3})(\d\d)(\d\d)$/) ?? squeezed(text).match(/^(\d{3})(\d\d)(1\d\d)$/);
  return parts?.slice(1).map(Number).join();
}

// The slots at a position: both of a cell for its 40' bay, and none where the ship lacks it.
function slotsAt(place) {
  const [number, row, tier] = place.split(",").map(Number);
  const halves = data.bays.flatMap((bay) => bay.halves.filter((i) => [bay.name, data.bays20[i]].map(Number).includes(number)));
  return halves.map((i) => [i, data.rows.map(Number).indexOf(row), data.tiers.map(Number).indexOf(tier)]).filter(stackAt);
}

// Six digits may be a position or a serial number, so both are given. A whole id beats a part of one.
function search(text, { boxes }) {
  const wanted = squeezed(text), place = placeIn(text), slots = new Set(place && slotsAt(place).map(String));
  const standsThere = (box) => (box.slot
    ? covered(box).some((i) => slots.has([i, ...box.slot.slice(1)].join()))
    : box.position && placeIn(box.position) === place);
  const named = byPlace(boxes.filter((box) => (box.squeezed ??= squeezed(box.id)).includes(wanted)));
  const whole = named.filter((box) => box.squeezed === wanted);
  const there = byPlace(boxes.filter((box) => (place ? standsThere(box) : squeezed(box.position ?? "") === wanted)));
  return [...new Set(whole.length ? [...whole, ...there] : [...there, ...named])];
}

// For a position that no box has. An empty slot stands in the list as a box would.
function withoutBox(place) {
  const [emptySlot] = slotsAt(place), id = place.split(",").map((part, n) => part.padStart(n ? 2 : 3, "0")).join("");
  return emptySlot ? { boxes: [{ id, emptySlot }], instead: "an empty slot" } : { instead: `no such box, and no position ${id} on this ship` };
}

function pickTyped() {
  const source = byId("search"), text = source.value;
  if (!text.trim()) return pick(null);
  const boxes = search(text, shown), ids = new Set(boxes.map((box) => box.id)), place = placeIn(text);
  const other = Object.values(data.conditions).find((condition) => condition !== shown);
  const missed = other ? search(text, other).filter((box) => !ids.has(box.id)) : [];
  const found = { source, boxes, label: other && `On ${shown.name}:`, elsewhere: missed.length && { other, missed } };
  pick(place && !boxes.length ? { ...found, ...withoutBox(place) } : found);
}
