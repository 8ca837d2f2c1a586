// The bays in cross-section, and their cards on screen. A `grid` says where slots lie: { x(row), frame, width, height }.

// The empty slots and the hatch covers.
function drawSlots(view, bay, i, { x, frame, width, height }) {
  let slots = "", blocked = "", vacated = "", plugs = "", lids = "";
  const hatches = new Map(bay.stacks.filter((stack) => stack.onDeck).map((stack) => [stack.row, stack.hatch]));
  for (const { row, onDeck, hatch, cells } of bay.stacks) {
    for (const [tier, ...sides] of cells) {
      const y = frame.y(tier, onDeck), slot = `M${x(row)} ${y}h${width}v${height}h${-width}z`;
      if (sides[i % 2]) slots += slot;
      if (sides[i % 2] === 2) plugs += dot(x(row) + width / 2, y + height / 2, 1.6);
      if (shown.blocked.has([i, row, tier].join())) blocked += slot;
      if (shown.vacated.has([i, row, tier].join())) vacated += minus(x(row) + width / 2, y + height / 2);
    }
    const joined = hatches.get(row + 1) === hatch;
    if (onDeck) lids += `M${x(row)} ${frame.lid + LID / 2}h${width + (joined ? 0.5 : -0.15 * width)}`;
  }
  for (const [name, d] of Object.entries({ slots, blocked, plugs, vacated, lids })) svg(view, "path", { class: name, d });
}

function drawRowNumbers(view, rows, { x, width }, y) {
  for (const row of rows) svg(view, "text", { x: x(row) + width / 2, y }, data.rows[row]);
}

function drawTierNumbers(view, bay, { frame, height }, x, anchor = "end") {
  for (const [tiers, onDeck] of [[bay.deck, true], [bay.hold, false]]) {
    for (const tier of tiers) svg(view, "text", { x, y: frame.y(tier, onDeck) + height / 2, class: anchor }, data.tiers[tier]);
  }
}

// The top and the foot of a bay among the tiers of the whole ship.
function extentOf(bay) {
  const ys = [...bay.deck.map((tier) => shipFrame.y(tier, true)), ...bay.hold.map((tier) => shipFrame.y(tier, false))];
  return { top: Math.min(...ys), foot: Math.max(...ys) + CELL + (bay.hold.length ? 0 : LID) };
}

// All of one kind make one path, which keeps a large ship quick.
function drawMarks(parent, slots) {
  for (const [name, { on, path, half = "fore" }] of marksWith("path")) {
    const marked = slots.filter(({ box, own }) => (half === own || half === "both") && on(box));
    if (marked.length) svg(parent, "path", { class: name, d: marked.map(({ box, x, y }) => path(x, y, box)).join("") });
  }
}

const drawSquare = (parent, x, y) => svg(parent, "rect", { x: x + 1, y: y + 1, width: CELL - 2, height: CELL - 2 });

// With small slots, row 0 at `left`. Gives each slot that a box covers; the aft half of a 40' has no code.
function drawSection(view, bay, i, left) {
  const grid = { x: (row) => left + row * CELL, frame: shipFrame, width: CELL, height: CELL };
  drawSlots(view, bay, i, grid);
  drawRowNumbers(view, bay.rows, grid, extentOf(bay).foot + 10);
  drawTierNumbers(view, bay, grid, grid.x(bay.rows[0]) - 4);
  const slots = boxesOver(bay, i).map((box) => {
    const x = grid.x(box.slot[1]), y = shipFrame.y(box.slot[2], box.onDeck), own = box.slot[0] === i ? "fore" : "aft";
    const rect = drawSquare(view, x, y);
    if (own === "aft") rect.classList.add("aft");
    return { box, x, y, own, rect, code: own === "aft" ? null : svg(view, "text", { x: x + CELL / 2, y: y + CELL / 2 + 0.5 }) };
  });
  drawMarks(view, slots);
  return slots;
}

function paintSlots(slots, colours) {
  for (const { box, rect, code } of slots) {
    const categories = colours.of(box), text = colours.code(box);
    rect.setAttribute("fill", fillOf(categories));
    if (!code) continue;
    code.textContent = text;
    const ink = categories.length > 1 ? " striped" : categories[0].dark ? " light" : "";
    code.setAttribute("class", `code${ink}${text.length > 2 ? " long" : text.length > 1 ? " pair" : ""}`);
  }
}

const MARGIN = 20, MOST_IN_A_TIP = 4;
let drawn = []; // for each 20' bay: { i, slots, highlights: a layer above them }
let chips = []; // { box, element } for each box that is not on the ship

const boxesAt = (i, row, tier) =>
  boxesOver({ index: i >> 1 }, i).filter(({ slot }) => slot[1] === row && slot[2] === tier).slice(-MOST_IN_A_TIP);

function drawHalf(parent, bay, i, width) {
  const { top, foot } = extentOf(bay), height = foot - top + 38, name = `bay ${data.bays20[i]}`;
  const half = html(parent, "div", { class: "half", style: `aspect-ratio:${width}/${height}` });
  const view = svg(half, "svg", { viewBox: `0 ${top - 18} ${width} ${height}`, role: "img", "aria-label": name });
  svg(view, "text", { x: MARGIN + bay.rows[0] * CELL, y: top - 9, class: "start" }, name);
  const slots = drawSection(view, bay, i, MARGIN);
  for (const { box, rect } of slots) tips.set(rect, () => boxesAt(i, ...box.slot.slice(1)).map(describeBox));
  return { i, slots, highlights: svg(view, "g", { class: "highlights" }) };
}

function drawBays() {
  const width = MARGIN + data.rows.length * CELL + 4;
  byId("bays").replaceChildren();
  byId("bays").style.setProperty("--half", `${width}px`);
  drawn = data.bays.flatMap((bay) => {
    const card = html(byId("bays"), "section", { class: "card bay", id: `bay-${bay.index}` });
    const title = html(card, "h3", {}, `Bay ${bay.name}`);
    html(title, "span", { class: "hint" }, cargoCount(boxesIn(bay)));
    if (hasChanged(bay)) html(title, "span", { class: "hint warning" }, "changed");
    const halves = html(card, "div", { class: "halves wide" });
    return bay.halves.map((i) => drawHalf(halves, bay, i, width));
  });
}

// The style sheet fades all else, so the marks of the hits are drawn again on top.
function highlightBays(hits, current) {
  const paint = (element, box) => {
    element?.classList.toggle("hit", hits.has(box));
    element?.classList.toggle("current", box === current);
  };
  const unstowed = [...hits].filter((box) => !box.slot && placeOf(box) && stackAt(placeOf(box)));
  for (const { i, slots, highlights } of drawn) {
    for (const { box, rect, code } of slots) for (const part of [rect, code]) paint(part, box);
    highlights.replaceChildren();
    drawMarks(highlights, slots.filter(({ box }) => hits.has(box)));
    for (const box of unstowed.filter((one) => placeOf(one)[0] === i)) {
      const [, row, tier] = placeOf(box);
      const square = drawSquare(highlights, MARGIN + row * CELL, shipFrame.y(tier, stackAt(placeOf(box)).onDeck));
      square.setAttribute("class", box === current ? "place current" : "place");
      tips.set(square, () => [box, ...boxesAt(i, row, tier)].map(describeBox));
    }
  }
  for (const { box, element } of chips) paint(element, box);
}

function listAshore() {
  const list = document.querySelector("#ashore .chips");
  list.replaceChildren();
  chips = shown.boxes.filter((box) => !box.slot).map((box) => ({ box, element: html(list, "span", {}, box.id) }));
  for (const { box, element } of chips) tips.set(element, () => [describeBox(box)]);
  document.querySelector("#ashore .count").textContent = number(chips.length);
  byId("ashore").hidden = !chips.length;
}
