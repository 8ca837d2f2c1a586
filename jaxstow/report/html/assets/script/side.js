// The ship from starboard, bow to the right. Each bay and tier is a bar of what its slots hold.

const bayCount = Math.ceil(data.bays20.length / 2);
// A bay's length, which is shorter on a long ship so that its text need not shrink; the gap after it.
const LONG = Math.max(44, Math.min(72, 1100 / bayCount)), BETWEEN = 5;
const SQUAT = 0.62; // a tier's height against that in a bay

const sideX = (bay) => (bayCount - 1 - bay) * LONG;
const teuOf = (boxes) => boxes.reduce((sum, box) => sum + covered(box).length, 0);

function sideTiers() {
  const tiers = new Map();
  for (const bay of data.bays) {
    for (const { cells, onDeck } of bay.stacks) {
      for (const [tier, ...slots] of cells) {
        const key = [bay.index, tier, onDeck].join();
        if (!tiers.has(key)) tiers.set(key, { bay, tier, onDeck, room: 0, boxes: [] });
        tiers.get(key).room += slots.filter(Boolean).length;
      }
    }
  }
  for (const box of shown.stowed) tiers.get([box.slot[0] >> 1, box.slot[2], Boolean(box.onDeck)].join()).boxes.push(box);
  return [...tiers.values()];
}

function drawHull(view, length, keel) {
  const deck = shipFrame.deck.length ? (shipFrame.lid + LID / 2) * SQUAT : -4, depth = keel - deck;
  const stern = `M-44 ${deck}V${deck + depth * 0.45}Q-34 ${keel} -4 ${keel}`;
  const bow = `H${length + 16}Q${length + 30} ${deck + depth * 0.55} ${length + 66} ${deck - 8}H${length + 18}l-8 8z`;
  svg(view, "path", { class: "hull", d: stern + bow });
  svg(view, "text", { x: length + 36, y: deck - 17 }, "bow");
}

function drawSideTier(view, { bay, tier, onDeck, room, boxes }, colours, hits, current) {
  const x = sideX(bay.index), y = shipFrame.y(tier, onDeck) * SQUAT, width = LONG - BETWEEN, height = CELL * SQUAT - 1;
  svg(view, "rect", { x, y, width, height, class: "slots" });
  const shares = sortInto(colours, boxes);
  let left = x;
  for (const [one, all] of shares) {
    for (const [hit, own] of groupBy(all, (box) => hits.has(box))) {
      const teu = own.reduce((sum, box) => sum + covered(box).length / colours.of(box).length, 0);
      const part = (width * teu) / Math.max(room, teuOf(boxes)), share = svg(view, "g", { class: hit ? "share hit" : "share" });
      svg(share, "rect", { x: left, y, width: part, height, fill: one.fill });
      if (one.code && part > 2 + 6 * one.code.length) {
        svg(share, "text", { x: left + part / 2, y: y + height / 2, class: `code long${one.dark ? " light" : ""}` }, one.code);
      }
      left += part;
    }
  }
  for (const name of ["inherited", "flagged"]) {
    const marked = boxes.filter(MARKS[name].on), hit = marked.some((box) => hits.has(box));
    if (marked.length) svg(view, "rect", { x, y, width, height, class: hit ? `${name} hit` : name });
  }
  const element = svg(view, "rect", { x, y, width, height, class: boxes.includes(current) ? "zone current" : "zone" });
  element.addEventListener("click", () => byId(`bay-${bay.index}`).scrollIntoView());
  tips.set(element, () => [[
    `Bay ${bay.name}, tier ${data.tiers[tier]}`,
    `${teuOf(boxes)} of ${room} TEU`,
    ...shares.map(([one, own]) => `${one.label}: ${boxCount(own.length)}`),
  ]]);
}

function drawSide(colours, hits, current) {
  const length = bayCount * LONG - BETWEEN, keel = shipFrame.height * SQUAT + 6;
  byId("side").replaceChildren();
  const viewBox = `-50 -30 ${length + 120} ${keel + 48}`;
  const view = svg(byId("side"), "svg", { viewBox, role: "img", "aria-label": "Side view" });
  view.style.setProperty("--natural", `${length + 120}px`);
  drawHull(view, length, keel);
  for (const tier of sideTiers()) drawSideTier(view, tier, colours, hits, current);
  for (const { index, name } of data.bays) {
    svg(view, "text", { x: sideX(index) + (LONG - BETWEEN) / 2, y: keel + 10 }, name);
  }
}

// On a narrow screen the side view scrolls, and every hit may be past its edges.
function scrollSideToHits() {
  const side = byId("side"), { left, right } = side.getBoundingClientRect();
  const shares = [...side.querySelectorAll(".share.hit")].map((share) => share.getBoundingClientRect());
  if (shares.length && !shares.some((share) => share.left >= left && share.right <= right)) {
    side.scrollLeft += shares[0].left - (left + right) / 2;
  }
}
