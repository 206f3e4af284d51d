"use strict";
// Draws the open record's bytes, and ties them to its fields.

const BYTES_PER_ROW = 16;
// Far from red and amber, which mean a fault.
const HUES = [212, 150, 268, 186, 92, 305];

const records = document.getElementById("records");
const tabs = [...document.querySelectorAll("[role=tab]")];

function add(parent, tag, text = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

// Makes `items` one stop for Tab, within which the arrow keys move.
function moveByArrows(container, items) {
  const makeCurrent = (item) => items.forEach((it) => (it.tabIndex = it === item ? 0 : -1));
  container.addEventListener("focusin", (event) => items.includes(event.target) && makeCurrent(event.target));
  container.addEventListener("keydown", (event) => {
    const at = items.indexOf(event.target);
    const to = {
      ArrowLeft: at - 1, ArrowUp: at - 1, ArrowRight: at + 1, ArrowDown: at + 1,
      PageUp: at - 10, PageDown: at + 10, Home: 0, End: items.length,
    }[event.key];
    if (at < 0 || to === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    items[Math.max(0, Math.min(to, items.length - 1))].focus();
  });
  return makeCurrent;
}

// Unlike scrollIntoView, this leaves the page where it is.
function reveal(box, element) {
  if (!element) return;
  const [outer, inner] = [box, element].map((it) => it.getBoundingClientRect());
  if (inner.top < outer.top + inner.height || inner.bottom > outer.bottom) {
    box.scrollTop += inner.top - outer.top - outer.height / 3;
  }
}

// Gives each byte's two boxes, its hex and its character.
function drawGrid(grid) {
  const characters = [...records.dataset.characters];
  const bytes = grid.dataset.hex.match(/../g) ?? [];
  const boxes = [];
  for (let at = 0; at < bytes.length; at += BYTES_PER_ROW) {
    const row = add(grid, "div");
    add(row, "span", Number(grid.dataset.start) + at).className = "offset";
    const [hex, text] = ["hex", "text"].map((className) => Object.assign(add(row, "span"), { className }));
    for (const byte of bytes.slice(at, at + BYTES_PER_ROW)) {
      boxes.push([add(hex, "b", byte), add(text, "b", characters[parseInt(byte, 16)])]);
    }
  }
  return boxes;
}

function draw(panel) {
  const [grid, lines] = [".grid", ".lines"].map((it) => panel.querySelector(it));
  const rows = [...lines.querySelectorAll("tbody tr")];
  const boxes = drawGrid(grid);
  const spanOf = (row) => row.dataset.bytes.split(" ");
  const sizeOf = (row) => spanOf(row).reduce((start, end) => end - start);
  const boxesOf = (row) => boxes.slice(...spanOf(row).map((it) => Math.max(0, it - grid.dataset.start))).flat();
  const owners = new Map();
  const shared = new Set();
  // A byte has the colour of its first field, unless that is seen again in parts, or another is bad.
  const takes = (row, box) => {
    const owner = owners.get(box);
    if (!owner || row.matches(".bad")) return true;
    const isFirstToShare = !shared.has(box);
    shared.add(box);
    return isFirstToShare && !row.className && !owner.className && sizeOf(row) < sizeOf(owner);
  };
  rows.forEach((row, index) => {
    const hue = HUES[index % HUES.length];
    row.style.setProperty("--hue", hue);
    for (const box of boxesOf(row).filter((it) => takes(row, it))) {
      owners.set(box, row);
      box.className = row.className || "field";
      box.style.setProperty("--hue", hue);
    }
  });
  const mark = (row) => {
    panel.querySelectorAll(".marked").forEach((it) => it.classList.remove("marked"));
    [row, ...boxesOf(row)].forEach((it) => it.classList.add("marked"));
  };
  const pointAt = (row) => {
    if (!row) return;
    mark(row);
    reveal(grid, boxesOf(row)[0]);
  };
  for (const type of ["pointerover", "focusin"]) {
    lines.addEventListener(type, (event) => pointAt(event.target.closest("tbody tr")));
  }
  grid.addEventListener("pointerover", (event) => {
    const row = owners.get(event.target);
    if (!row) return;
    mark(row);
    reveal(lines, row);
  });
  const fault = rows.find((row) => row.matches(".bad"));
  moveByArrows(lines, rows)(fault ?? rows[0]);
  pointAt(fault);
  reveal(lines, fault);
}

const drawn = new Set();
const panelOf = (tab) => document.getElementById(tab.getAttribute("aria-controls"));

function openTab(tab) {
  for (const it of tabs) {
    it.setAttribute("aria-selected", it === tab);
    it.tabIndex = it === tab ? 0 : -1;
    panelOf(it).hidden = it !== tab;
  }
  if (!drawn.has(tab)) draw(panelOf(tab));
  drawn.add(tab);
}

const tabFor = (hash) => tabs.find((tab) => "#" + panelOf(tab).id === hash);

if (records) {
  moveByArrows(tabs[0].parentNode, tabs);
  for (const type of ["focus", "click"]) {
    tabs.forEach((tab) => tab.addEventListener(type, () => openTab(tab)));
  }
  for (const link of document.querySelectorAll("a")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      openTab(tabFor(link.hash));
      tabFor(link.hash).focus();
      records.scrollIntoView();
    });
  }
  openTab(tabFor(location.hash) ?? tabs.find((tab) => tab.getAttribute("aria-selected") === "true"));
}
