// Switches between departure and arrival, wires the controls, and draws the page.

const regions = [...document.querySelectorAll(".by-condition")].map((element) => ({
  element,
  departure: [...element.childNodes],
  arrival: [...(element.nextElementSibling?.content?.childNodes ?? [])],
}));
let beforeSearch = null; // the condition to go back to, where Enter has followed a search to the other

function showCondition(name) {
  shown = data.conditions[name];
  for (const radio of document.querySelectorAll("#moments input")) radio.checked = radio.value === name;
  for (const region of regions) region.element.replaceChildren(...region[name]);
  drawBays();
  listAshore();
  byId("marks").replaceChildren();
  drawMarksKey(byId("marks"));
  pickTyped();
  colourShip();
}

// What lies above the reader may change its height, so the card in the middle of the screen is held still.
function holdingStill(change) {
  const scrolled = document.querySelector("main").getBoundingClientRect().top < barHeight() - 1;
  const cards = [...document.querySelectorAll("main .card[id]")].map((card) => [card.id, card.getBoundingClientRect()]);
  change();
  const [id, before] = cards.find(([id, { bottom }]) => bottom > innerHeight / 2 && byId(id)?.offsetHeight) ?? [];
  if (scrolled && id) scrollBy(0, byId(id).getBoundingClientRect().top - before.top);
}

// Follows the search to the condition that has its boxes.
function showElsewhere() {
  const { other, missed } = picked.elsewhere;
  showCondition(other.name);
  byId("search").focus({ preventScroll: true });
  goTo(picked.boxes.indexOf(missed[0]));
}

function showAll() {
  const source = picked?.source, back = beforeSearch;
  beforeSearch = null;
  pick(null);
  if (back) holdingStill(() => showCondition(back.name));
  source?.focus({ preventScroll: true });
}

function onSearchKey(event) {
  const by = { Enter: event.shiftKey ? -1 : 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!by || event.isComposing || picked?.source !== event.target) return;
  event.preventDefault();
  if (event.key !== "Enter" || picked.boxes.length || !picked.elsewhere) return step(by);
  beforeSearch ??= shown;
  showElsewhere();
}

function onPanelKey(event) {
  const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!by) return;
  event.preventDefault();
  step(by);
}

byId("modes").addEventListener("change", () => holdingStill(colourShip));
byId("moments")?.addEventListener("change", (event) => {
  beforeSearch = null;
  holdingStill(() => showCondition(event.target.value));
});
byId("search").addEventListener("input", (event) => (event.target.value ? pickTyped() : showAll()));
byId("search").addEventListener("keydown", onSearchKey);
byId("found").addEventListener("keydown", onPanelKey);
byId("elsewhere").addEventListener("click", () => {
  beforeSearch = null;
  showElsewhere();
});
byId("previous").addEventListener("click", () => step(-1));
byId("next").addEventListener("click", () => step(1));
byId("clear").addEventListener("click", showAll);
byId("print").addEventListener("click", () => print());
document.addEventListener("keydown", (event) => event.key === "Escape" && showAll());
document.addEventListener("pointerover", showTip);
document.addEventListener("click", (event) => event.target.matches("[data-boxes]") && pickFinding(event.target));
addEventListener("resize", measureTop);
addEventListener("beforeprint", preparePrint);
matchMedia("print").addEventListener("change", (event) => event.matches && preparePrint());

drawCharts();
document.querySelector(`#modes [value=${firstScheme()}]`).checked = true;
showCondition("departure");
