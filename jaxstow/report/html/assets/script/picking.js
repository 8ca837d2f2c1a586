// The highlighted boxes, and the panel that names them and steps through them.

const MOST_MATCHES = 50; // listed at a time
// Null, or { source: the control that asked, label, boxes: none for the whole ship, at: the current one }.
// A search adds `elsewhere`, for matches in the other condition, and `instead`, words in place of the count.
let picked = null;

function listMatches({ boxes = [], at }) {
  const list = byId("matches"), first = Math.max(0, at - (at % MOST_MATCHES)), hadFocus = list.matches(":focus-within");
  list.replaceChildren();
  boxes.slice(first, first + MOST_MATCHES).forEach((box, n) => {
    const [id, ...facts] = describeBox(box);
    const button = html(html(list, "li"), "button", { "aria-current": first + n === at });
    button.tabIndex = first + n === Math.max(at, 0) ? 0 : -1; // one stop for Tab; the arrow keys do the rest
    html(button, "b", {}, id);
    button.append(`: ${facts.join(" · ")}`);
    button.addEventListener("click", () => goTo(first + n));
  });
  if (boxes.length > first + MOST_MATCHES) {
    html(list, "li", { class: "hint" }, `And ${number(boxes.length - first - MOST_MATCHES)} more: step on, or type more.`);
  }
  const current = list.querySelector("[aria-current=true]");
  list.scrollTop = current ? current.offsetTop - (list.clientHeight - current.offsetHeight) / 2 : 0;
  if (hadFocus) current?.focus({ preventScroll: true });
}

function showPicked() {
  byId("found").hidden = !picked;
  if (picked) {
    const { label, boxes, elsewhere, instead, at } = picked;
    const count = instead ?? (boxes && (at >= 0 && boxes.length > 1 ? `${number(at + 1)} of ` : "") + boxCount(boxes.length));
    byId("caption").replaceChildren(label ? `${label} ` : "");
    if (count) html(byId("caption"), "b", {}, count);
    byId("elsewhere").hidden = !elsewhere;
    if (elsewhere) {
      const { other, missed } = elsewhere;
      byId("elsewhere").textContent = `Show ${missed.length > 1 ? boxCount(missed.length) : missed[0].id} on ${other.name}`;
    }
    byId("steps").hidden = !(boxes?.length > 1);
    listMatches(picked);
  }
  const hits = new Set(picked?.boxes), current = picked?.boxes?.[picked.at];
  document.body.classList.toggle("picking", Boolean(picked?.boxes));
  highlightBays(hits, current);
  drawSide(chosenScheme(), hits, current);
  scrollSideToHits();
  measureTop();
}

// Null shows all boxes again.
function pick(choice) {
  picked?.source.removeAttribute("aria-pressed");
  picked = choice && { ...choice, at: -1 };
  if (picked?.source !== byId("search")) {
    byId("search").value = "";
    picked?.source.setAttribute("aria-pressed", "true");
  }
  showPicked();
}

// For a button. The focus goes to the panel, which may be far from it.
function toggle(source, label, boxes) {
  beforeSearch = null;
  pick(picked?.source === source ? null : { source, label, boxes: boxes && byPlace(boxes) });
  if (picked) byId(boxes?.length > 1 ? "next" : "clear").focus({ preventScroll: true });
}

function goTo(at) {
  picked.at = at;
  showPicked();
  const element = document.querySelector(".bay rect.current") ?? document.querySelector(".chips .current");
  element.closest(".card").scrollIntoView();
  element.scrollIntoView({ block: "nearest", inline: "center" });
}

function step(by) {
  const count = picked?.boxes?.length;
  if (count) goTo((Math.max(picked.at, by > 0 ? -1 : 0) + by + count) % count);
}

function pickCategory(source, { label }, boxes) {
  toggle(source, `${label}:`, boxes);
  // Where the legend has not followed the reader down the page, the ship may be below the screen's edge.
  if (picked && !isStuck(document.querySelector("nav"))) byId("side").scrollIntoView({ block: "nearest" });
}

// A breach or a change. One that names no box is about the whole ship.
function pickFinding(source) {
  const { kind, text = source.textContent } = source.dataset;
  const boxes = source.dataset.boxes.match(/\d+/g)?.map((index) => shown.boxes[index]);
  toggle(source, `${kind}: ${text}`, boxes);
  if (picked && !boxes) byId("strength")?.scrollIntoView();
  step(1);
}

const isStuck = (bar) => getComputedStyle(bar).position === "sticky";
const barHeight = () => [...document.querySelectorAll("nav, #finder, #found")].filter(isStuck).reduce((sum, bar) => sum + bar.offsetHeight, 0);
// Scrolling, and the headings of tables, stop under whatever sticks to the top.
const measureTop = () => document.documentElement.style.setProperty("--top", `${barHeight()}px`);
