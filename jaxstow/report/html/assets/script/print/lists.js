// The printed lists: dangerous goods, reefers, overhangs, and all boxes by number.

const LIST = { rows: 45, signs: 160, gap: 2 }; // what fits on a sheet, in lines and in signs of the font
const OVERHANGS = { top: "top", port: "port side", starboard: "starboard", fore: "fore", aft: "aft" };

const overhangIn = (box, side) => (box.overhang?.[side] ? centimetres(box.overhang[side]) ?? "not given" : "");

// Each has the rows of a box, which follow its number, position and port.
const LISTS = [
  {
    title: "Dangerous goods",
    headings: ["class", "UN", "packing", "flashpoint", ""],
    rowsOf: (box) => (box.goods ?? []).map((good) => [good.class, good.un, good.packing, good.flashpoint, good.limited && "LQ"]),
    key: "One line for each good. Subsidiary classes are in brackets. LQ is a limited quantity.",
  },
  { title: "Live reefers", headings: ["type", "setting"], rowsOf: (box) => (box.reefer ? [[typeOf(box), box.setting ?? "not given"]] : []) },
  {
    title: "Out of gauge",
    headings: ["type", ...Object.values(OVERHANGS)],
    rowsOf: (box) => (MARKS.overhangs.on(box)
      ? [[box.breakBulk ? "break bulk" : typeOf(box), ...Object.keys(OVERHANGS).map((side) => overhangIn(box, side))]]
      : []),
  },
  { title: "Boxes by number", headings: ["t"], rowsOf: (box) => [[box.kg !== undefined && tonnes(box.kg)]], byNumber: true },
];

function drawListTable(parent, headings, rows) {
  const table = html(parent, "table"), head = html(html(table, "thead"), "tr"), body = html(table, "tbody");
  const aligned = (n) => (headings[n] === "t" ? { class: "number" } : {});
  headings.forEach((heading, n) => html(head, "th", aligned(n), heading));
  for (const row of rows) {
    const line = html(body, "tr");
    row.forEach((cell, n) => html(line, "td", aligned(n), cell));
  }
}

// Cut into sheets here, so that every browser repeats the headings. A sheet has as many tables abreast as fit.
function addListSheets({ title, headings: own, rowsOf, key, byNumber }) {
  const collator = new Intl.Collator("en", { numeric: true });
  const boxes = shown.boxes.filter((box) => box.change?.kind !== "dropped" && (byNumber || box.position) && rowsOf(box).length);
  const sorted = byNumber ? boxes.sort((a, b) => collator.compare(a.id, b.id)) : byPlace(boxes);
  const headings = ["box", "position", "port", ...own];
  const rows = sorted.flatMap((box) => rowsOf(box).map((row) => [box.id, box.position ?? "ashore", box.port, ...row].map((cell) => cell || "")));
  const widths = headings.map((heading, n) => rows.reduce((most, row) => Math.max(most, row[n].length), heading.length) + 1);
  const abreast = Math.max(1, Math.floor(LIST.signs / widths.reduce((sum, width) => sum + width, LIST.gap)));
  for (const tables of chunks(chunks(rows, LIST.rows), abreast)) {
    const sheet = addSheet(title, boxCount(boxes.length), byNumber ? `${tables[0][0][0]} to ${tables.at(-1).at(-1)[0]}` : "by bay");
    const list = html(sheet, "div", { class: "list", style: `grid-template-columns:repeat(${abreast},1fr)` });
    for (const table of tables) drawListTable(list, headings, table);
    if (key) html(sheet, "div", { class: "sheet-key" }, key);
  }
}
