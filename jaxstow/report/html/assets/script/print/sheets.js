// The print: the master plan, each bay that has cargo, and the lists. Drawn only when asked for, as it is large.

let printed = null; // the condition on the sheets

function addSheet(title, detail, order = "seen from aft, port to the left") {
  const sheet = html(byId("sheets"), "section", { class: "sheet" }), heading = html(sheet, "div", { class: "sheet-heading" });
  html(html(heading, "h2", {}, title), "span", {}, ` ${detail}`);
  html(heading, "b", {}, `${document.querySelector("h1").textContent} · ${byId("condition").textContent}`);
  html(heading, "span", { class: "sheet-number" }, order);
  html(heading, "span", {}, byId("verdict").textContent);
  return sheet;
}

// The ports of these boxes with their counts. The caller adds the marks.
function addKey(sheet, boxes) {
  const key = html(sheet, "div", { class: "sheet-key" });
  for (const [one, own] of sortInto(SCHEMES.port, boxes)) drawSwatch(html(key, "span"), one, own.length);
  return key;
}

function preparePrint() {
  for (const list of document.querySelectorAll("details")) list.open = true;
  if (printed === shown) return;
  printed = shown;
  byId("sheets").replaceChildren();

  const master = addSheet("Master plan", cargoCount(shown.stowed));
  drawMasterPlan(master);
  drawMarksKey(addKey(master, shown.stowed));
  for (const bay of data.bays) {
    for (const i of bay.halves) {
      const boxes = boxesIn(bay).filter((box) => box.slot[0] === i);
      // A bay that a change has emptied gets a sheet too, to replace the one that was sent.
      if (!boxes.length && !shown.changed.includes(i)) continue;
      const sheet = addSheet(`Bay ${bayTitle(bay, i)}`, cargoCount(boxes) + (hasChanged(bay) ? " · CHANGED from the kept plan" : ""));
      drawBaySheet(sheet, bay, i);
      drawBaySheetKey(addKey(sheet, boxes));
    }
  }
  LISTS.forEach(addListSheets);
  const numbers = document.querySelectorAll(".sheet-number");
  numbers.forEach((element, n) => element.prepend(`Sheet ${n + 1} of ${numbers.length} · `));
}
