"use strict";
// Small helpers, and tooltips. Users' text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);
const numbers = new Intl.NumberFormat("en", { maximumFractionDigits: 1 });
const number = (value) => numbers.format(value);
const boxCount = (count) => `${number(count)} ${count === 1 ? "box" : "boxes"}`;

function attach(parent, element, attributes = {}, text = "") {
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  if (text !== "") element.textContent = text;
  return parent.appendChild(element);
}

const html = (parent, tag, ...rest) => attach(parent, document.createElement(tag), ...rest);
const svg = (parent, tag, ...rest) =>
  attach(parent, document.createElementNS("http://www.w3.org/2000/svg", tag), ...rest);

const chunks = (items, size) =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

// Element -> function that gives its tooltip, as blocks of a title and lines.
const tips = new WeakMap();

function showTip(event) {
  const tip = byId("tip"), describe = tips.get(event.target);
  tip.hidden = !describe;
  if (!describe) return;
  tip.replaceChildren();
  for (const [title, ...lines] of describe()) {
    html(tip, "b", {}, title);
    for (const line of lines) html(tip, "p", {}, line);
  }
  const beside = (at, size, room) => Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14);
  tip.style.left = `${beside(event.clientX, tip.offsetWidth, innerWidth)}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, innerHeight)}px`;
}
