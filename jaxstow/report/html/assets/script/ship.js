// The ship's data and geometry, and the condition that is shown.

const data = JSON.parse(byId("data").textContent);
const CELL = 20, LID = 8; // a slot's side, and the room for the hatch covers

for (const condition of Object.values(data.conditions)) {
  condition.stowed = condition.boxes.filter((box) => box.slot);
  condition.byBay = groupBy(condition.stowed, (box) => box.slot[0] >> 1);
  for (const slots of ["blocked", "vacated"]) condition[slots] = new Set(condition[slots].map(String));
}
let shown = data.conditions.departure;

const covered = (box) => (box.length > 20 ? [box.slot[0], box.slot[0] + 1] : [box.slot[0]]);
// Where the page shows it: a box that a change took off the ship is shown at its old place.
const placeOf = (box) => box.slot ?? box.change?.slot ?? box.emptySlot;
const boxesIn = (bay) => shown.byBay.get(bay.index) ?? [];
const boxesOver = (bay, i) => boxesIn(bay).filter((box) => covered(box).includes(i));
const hasChanged = (bay) => bay.halves.some((i) => shown.changed.includes(i));
const tonnesOf = (boxes) => boxes.reduce((sum, box) => sum + (box.kg ?? 0), 0) / 1000;
const cargoCount = (boxes) => boxCount(boxes.length) + (tonnesOf(boxes) ? `, ${number(tonnesOf(boxes))} t` : "");

// From the bow, and those with no place last.
function byPlace(boxes) {
  const key = (box) => placeOf(box) ?? [data.bays20.length, 0, 0];
  return [...boxes].sort((a, b) => key(a).map((index, n) => index - key(b)[n]).find(Boolean) ?? 0);
}

// The stack that has this slot, if the ship has it.
const stackAt = ([i, row, tier]) => data.bays.find((bay) => bay.index === i >> 1)?.stacks
  .find((stack) => stack.row === row && stack.cells.some(([own, ...sides]) => own === tier && sides[i % 2]));

for (const bay of data.bays) {
  bay.rows = [...new Set(bay.stacks.map((stack) => stack.row))].sort((a, b) => a - b);
  bay.across = bay.rows.at(-1) - bay.rows[0] + 1;
  bay.halves = bay.sides.map((side) => 2 * bay.index + side);
}

// Where the tiers of these bays lie, from the top, with slots of this height.
function frameOf(bays, height = CELL) {
  const tiers = (part) => [...new Set(bays.flatMap((bay) => bay[part]))].sort((a, b) => b - a);
  const deck = tiers("deck"), hold = tiers("hold");
  const lid = deck.length * height, holdTop = lid + (deck.length ? LID : 0);
  return {
    deck, hold, lid,
    height: holdTop + hold.length * height,
    y: (tier, onDeck) => (onDeck ? deck.indexOf(tier) * height : holdTop + hold.indexOf(tier) * height),
  };
}
const shipFrame = frameOf(data.bays);
