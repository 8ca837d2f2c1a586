// Ways to colour the boxes, and the legend of the chosen one. Every colour comes with a code that is written on the box.

// Okabe and Ito's palette, then colours of Paul Tol's: both are made for colour-blind readers.
const DISTINCT = ["#56b4e9", "#e69f00", "#009e73", "#f0e442", "#0072b2", "#cc79a7", "#d55e00",
  "#99ddff", "#332288", "#bbcc33", "#882255", "#ffaabb", "#117733", "#ddcc77", "#aa4499", "#44bb99",
  "#666633", "#ee8866", "#663333", "#ccddaa"];
const LIGHT_TO_HEAVY = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"]; // viridis
const BAND_TONNES = 5;

function category(code, label, fill) {
  const [red, green, blue] = [1, 3, 5].map((at) => parseInt(fill.slice(at, at + 2), 16));
  return { code, label, fill, dark: 0.299 * red + 0.587 * green + 0.114 * blue <= 125 };
}

// `keysOf` gives a box's keys in `known`. A box belongs under each, and is grey with none.
function scheme(known, keysOf, otherwise, codeOf = null) {
  const rest = category("", otherwise, "#c9d3db");
  const of = (box) => keysOf(box).map((key) => known.get(key) ?? rest);
  const code = codeOf ?? ((box) => of(box)[0].code + (of(box).length > 1 ? "+" : ""));
  return { categories: [...known.values(), rest], of, code };
}

// The categories that these boxes have, in the scheme's order, each with its boxes.
function sortInto(colours, boxes) {
  const groups = new Map(colours.categories.map((one) => [one, []]));
  for (const box of boxes) for (const one of colours.of(box)) groups.get(one).push(box);
  return [...groups].filter(([, own]) => own.length);
}

// A box of several categories has a stripe of each.
function fillOf(categories) {
  if (categories.length === 1) return categories[0].fill;
  const id = `stripes${categories.map((one) => one.fill.slice(1)).join("")}`;
  if (!byId(id)) {
    const gradient = svg(byId("stripes"), "linearGradient", { id });
    for (const [n, { fill }] of categories.entries()) {
      for (const edge of [n, n + 1]) svg(gradient, "stop", { offset: edge / categories.length, "stop-color": fill });
    }
  }
  return `url(#${id})`;
}

function byPort() {
  const entry = ({ name, letter }, n) => [name, category(letter, `port ${name}`, DISTINCT[n % DISTINCT.length])];
  return scheme(new Map(data.ports.map(entry)), (box) => [box.port], "no port");
}

function byWeight() {
  const last = LIGHT_TO_HEAVY.length - 1;
  const bands = LIGHT_TO_HEAVY.map((fill, n) => {
    const from = n * BAND_TONNES;
    return [n, category(`${from}+`, n < last ? `${from} to ${from + BAND_TONNES} t` : `${from} t or more`, fill)];
  });
  const band = (box) => [Math.min(last, Math.floor(box.kg / 1000 / BAND_TONNES))];
  const wholeTonnes = (box) => (box.kg === undefined ? "" : String(Math.floor(box.kg / 1000)));
  return scheme(new Map(bands), band, "no weight", wholeTonnes);
}

function byClass() {
  const boxes = Object.values(data.conditions).flatMap((condition) => condition.boxes);
  const classes = [...new Set(boxes.flatMap((box) => box.classes ?? []))].sort();
  const entry = (name, n) => [name, category(name, `class ${name}`, DISTINCT[n % DISTINCT.length])];
  return scheme(new Map(classes.map(entry)), (box) => box.classes ?? [null], "not dangerous");
}

const SCHEMES = { port: byPort(), weight: byWeight(), class: byClass() };

function firstScheme() {
  if (data.ports.length > 1) return "port";
  return shown.boxes.some((box) => box.kg) && !shown.boxes.some((box) => box.classes) ? "weight" : "class";
}

function drawSwatch(parent, { code, label, fill, dark }, count) {
  html(parent, "b", { style: `--fill:${fill}`, class: dark ? "swatch light" : "swatch" }, code);
  parent.append(label);
  if (count) html(parent, "span", { class: "hint" }, `(${number(count)})`);
}

const chosenScheme = () => SCHEMES[document.querySelector("#modes :checked").value];

function colourShip() {
  const colours = chosenScheme();
  byId("legend").replaceChildren();
  for (const [one, boxes] of sortInto(colours, shown.stowed)) {
    const button = html(byId("legend"), "button");
    drawSwatch(button, one, boxes.length);
    button.addEventListener("click", () => pickCategory(button, one, boxes));
  }
  if (shown.stowed.some((box) => colours.of(box).length > 1)) {
    html(byId("legend"), "span", { class: "hint" }, "+ has more classes, and counts under each");
  }
  for (const { slots } of drawn) paintSlots(slots, colours);
  // A pick lasts as long as the control that made it.
  if (picked?.source.isConnected) showPicked();
  else pick(null);
}
