// The ship from starboard, bow to the right. Each 20' bay and tier is a bar of what its rows hold.

const LONG = 34, BETWEEN = 5, SQUAT = 0.62; // a slot's length, the gap between 40' bays, height against a bay view
const zones = []; // { element, boxes }

const sideX = (i) => (data.bays20.length - 1 - i) * LONG + (((data.bays20.length - 1) >> 1) - (i >> 1)) * BETWEEN;

// How many slots each 20' bay has in each tier, on deck and below.
function sideSlots() {
  const places = new Map();
  for (const bay of data.bays) {
    for (const { cells, onDeck } of bay.stacks) {
      for (const [tier, ...codes] of cells) {
        codes.forEach((code, side) => {
          const i = 2 * bay.index + side, key = `${i},${tier},${onDeck}`;
          if (code && !places.has(key)) places.set(key, { i, tier, onDeck, room: 0, boxes: [] });
          if (code) places.get(key).room += 1;
        });
      }
    }
  }
  for (const box of stowed) {
    for (const i of covered(box)) places.get(`${i},${box.slot[2]},${Boolean(box.onDeck)}`).boxes.push(box);
  }
  return [...places.values()];
}
const sidePlaces = sideSlots();

function drawHull(view, length, keel) {
  const deck = frame.deck.length ? (frame.lid + LID / 2) * SQUAT : -4, depth = keel - deck;
  const stern = `M-44 ${deck}V${deck + depth * 0.45}Q-34 ${keel} -4 ${keel}`;
  const bow = `H${length + 16}Q${length + 30} ${deck + depth * 0.55} ${length + 66} ${deck - 8}H${length + 18}l-8 8z`;
  svg(view, "path", { class: "hull", d: stern + bow });
  svg(view, "text", { x: length + 36, y: deck - 17 }, "bow");
}

function drawSidePlace(view, { i, tier, onDeck, room, boxes }, colours) {
  const x = sideX(i), y = frame.y(tier, onDeck) * SQUAT, width = LONG - 1, height = CELL * SQUAT - 1;
  svg(view, "rect", { x, y, width, height, class: "slots" });
  const groups = groupBy(boxes, colours.of), shares = colours.categories.filter((one) => groups.has(one));
  let left = x;
  for (const one of shares) {
    const part = (width * groups.get(one).length) / Math.max(room, boxes.length);
    svg(view, "rect", { x: left, y, width: part, height, fill: one.fill });
    if (one.code && part > 1 + 6 * one.code.length) {
      const style = `fill:${one.ink}`;
      svg(view, "text", { x: left + part / 2, y: y + height / 2, class: "code long", style }, one.code);
    }
    left += part;
  }
  if (boxes.some((box) => box.broken)) svg(view, "rect", { x, y, width, height, class: "flagged" });
  const element = svg(view, "rect", { x, y, width, height, class: "zone" });
  element.addEventListener("click", () => reveal(byId(`bay-${i >> 1}`)));
  tips.set(element, () => [[
    `Bay ${data.bays20[i]}, tier ${data.tiers[tier]}`,
    `${boxCount(boxes.length)}, room for ${room}`,
    ...shares.map((one) => `${one.label}: ${groups.get(one).length}`),
  ]]);
  zones.push({ element, boxes });
}

function drawSide(colours) {
  const length = sideX(0) + LONG, keel = frame.height * SQUAT + 6;
  byId("side").replaceChildren();
  zones.length = 0;
  const viewBox = `-50 -30 ${length + 120} ${keel + 48}`;
  const view = svg(byId("side"), "svg", { viewBox, role: "img", "aria-label": "Side view" });
  view.style.cssText = `max-width:${2 * (length + 120)}px;margin:-12px auto 0`;
  drawHull(view, length, keel);
  for (const place of sidePlaces) drawSidePlace(view, place, colours);
  for (const { index, sides, name } of data.bays) {
    const middle = sides.reduce((sum, side) => sum + sideX(2 * index + side), 0) / sides.length + LONG / 2;
    if (sides.length) svg(view, "text", { x: middle, y: keel + 10 }, name);
  }
}
