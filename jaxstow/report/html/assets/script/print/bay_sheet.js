// A 20' bay on a sheet of its own, with all that the quay needs of each box.

const SHEET = { width: 1000, height: 600, left: 36, right: 16, line: 11, widestSlot: 110 };
const NUMBER_SIGNS = 11, SIGN_WIDTH = 0.602; // a container's number; a sign of a monospaced font, in ems
const LONGEST_PORT = 8; // a longer name gives way to its letter

const tonnes = (kg) => (kg / 1000).toFixed(1);

// One line across a slot, its parts to the left and the right. A line that is too long is squeezed.
function writeLine(view, x, y, room, size, parts, name = "") {
  const signs = parts.join(" ").length, sign = Math.min(size * SIGN_WIDTH, room / signs);
  parts.forEach((text, n) => {
    if (!text) return;
    const width = text.length * sign, fit = { textLength: width, lengthAdjust: "spacingAndGlyphs" };
    svg(view, "text", { x: n ? x + room - width : x, y, "font-size": size, class: `entry ${name}`, ...fit }, text);
  });
}

// Each line is [parts, CSS class].
function linesOn(box) {
  const marks = marksWith("sign").filter(([, mark]) => mark.on(box));
  const signs = marks.filter(([, mark]) => !mark.detail).map(([, mark]) => mark.sign);
  const port = box.port?.length > LONGEST_PORT ? SCHEMES.port.code(box) : box.port ?? "";
  return [
    [[box.id], box.stays ? "" : "strong"],
    [[port, box.kg === undefined ? "" : tonnes(box.kg)]],
    [[typeOf(box), signs.join(" ")]],
    ...marks.filter(([, mark]) => mark.detail).map(([name, mark]) => [[`${mark.sign} ${mark.detail(box)}`.trim()], `strong of-${name}`]),
  ];
}

function drawSheetSlot(view, boxes, i, { x: xOf, frame, width, height }) {
  const own = boxes.filter((box) => box.slot[0] === i), [box] = boxes;
  const x = xOf(box.slot[1]), y = frame.y(box.slot[2], box.onDeck);
  svg(view, "rect", { x, y, width, height, class: "box", fill: own.length ? SCHEMES.port.of(box)[0].fill : "#fff" });
  if (!own.length) return svg(view, "path", { class: "crosses", d: `M${x} ${y}l${width} ${height}m0 ${-height}l${-width} ${height}` });
  if (box.change) svg(view, "rect", { x, y, width, height, class: "changed" });
  const lines = boxes.length > 1 ? [...own.map((one) => [[one.id], "strong"]), [["OVERLAP"], "strong"]] : linesOn(box);
  const padding = 0.04 * width;
  const pitch = (height - 2) / lines.length, size = Math.min(pitch, width / NUMBER_SIGNS / SIGN_WIDTH, 14);
  lines.forEach(([parts, name], n) => {
    const top = y + 1 + n * pitch;
    if (name?.endsWith("of-dangerous")) svg(view, "rect", { x, y: top, width, height: pitch, class: "band" });
    writeLine(view, x + padding, top + pitch / 2, width - 2 * padding, size, parts, name);
  });
}

// Row numbers, weights and limits: above the deck, or below the hold.
function drawStackWeights(view, bay, i, onDeck, grid) {
  const rows = bay.stacks.filter((stack) => stack.onDeck === onDeck).map((stack) => stack.row);
  if (!rows.length) return;
  const lines = onDeck ? [-0.6, -3.4, -2.5, -1.6] : [0.7, 1.7, 2.6, 3.5];
  const [yRow, yWeight, yLoad, yLimit] = lines.map((n) => (onDeck ? 0 : grid.frame.height) + n * SHEET.line);
  const labels = svg(view, "g", { class: "weights" });
  for (const [y, text] of [[yRow, "row"], [yWeight, "stack t"], [yLoad, "counted"], [yLimit, "limit t"]]) {
    svg(labels, "text", { x: grid.x(bay.rows[0]) - 2, y, class: "end" }, text);
  }
  drawRowNumbers(view, rows, grid, yRow);
  for (const row of rows) {
    const found = shown.weights[[i, row, Number(onDeck)]], x = grid.x(row) + grid.width / 2;
    if (!found) continue;
    const [weight, load, limit] = found, over = limit !== null && load > limit;
    if (over) svg(labels, "rect", { x: grid.x(row), y: yWeight - SHEET.line / 2, width: grid.width, height: SHEET.line, class: "band" });
    svg(labels, "text", { x, y: yWeight, class: over ? "strong over" : "strong" }, tonnes(weight) + (over ? " !" : ""));
    if (tonnes(load) !== tonnes(weight)) svg(labels, "text", { x, y: yLoad }, tonnes(load));
    svg(labels, "text", { x, y: yLimit }, limit === null ? "–" : number(limit / 1000));
  }
}

function drawBaySheet(sheet, bay, i) {
  const margin = 4 * SHEET.line, room = SHEET.width - SHEET.left - SHEET.right;
  const width = Math.min(SHEET.widestSlot, room / bay.across), left = SHEET.left + (room - bay.across * width) / 2;
  const height = Math.min(0.8 * width, (SHEET.height - 2 * margin - LID) / (bay.deck.length + bay.hold.length));
  const grid = { x: (row) => left + (row - bay.rows[0]) * width, frame: frameOf([bay], height), width, height };
  const view = svg(sheet, "svg", { viewBox: `0 ${-margin} ${SHEET.width} ${SHEET.height}`, class: "bay-sheet" });
  drawSlots(view, bay, i, grid);
  drawTierNumbers(view, bay, grid, left - 3);
  drawTierNumbers(view, bay, grid, left + bay.across * width + 3, "start");
  for (const onDeck of [true, false]) drawStackWeights(view, bay, i, onDeck, grid);
  for (const boxes of groupBy(boxesOver(bay, i), (box) => box.slot.slice(1).join()).values()) drawSheetSlot(view, boxes, i, grid);
}

function drawBaySheetKey(key) {
  const entry = (sign, label) => html(key, "span", {}, label).prepend(html(key, "b", {}, sign));
  entry("Box:", "number / port, tonnes / type, marks");
  for (const [, { sign, label, detailed }] of marksInUse("sign")) entry(sign, detailed ? `${label} (${detailed})` : label);
  drawSample(key, "crosses", MARKS.crosses.path, MARKS.crosses.label);
  drawSample(key, "lids", () => "M0 10h20", "hatch cover");
  drawEmptySlotsKey(key);
  entry("Limit:", "the one that the stack is nearest to; – none given");
  entry("Counted:", "the tonnes held against it, where they are not the stack's");
}
