// Sorts and filters the tables, explains the points of a plot, and rearranges figures for a phone.
// Without it, a page still shows everything.
"use strict";

const LEAST_FILTERED = 5; // rows
const REACH = 16; // pixels, within which a point is pointed at
const OVERLAP = 3; // pixels, within which one mark hides another
const PIXELS_PER_INCH = 112; // of a figure on a phone, where there is room
const phone = matchMedia("(max-width: 50rem)");
const byText = new Intl.Collator("en", { numeric: true }).compare;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A cell without a number comes last, in either order.
function sort(table, header) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentNode.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const body = table.tBodies[0];
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[header.cellIndex];
    return { row, value: Number(cell.dataset.value), text: cell.textContent };
  });
  keyed.sort((a, b) => isNaN(a.value) - isNaN(b.value) || sign * (a.value - b.value || byText(a.text, b.text)));
  body.replaceChildren();
  body.append(...keyed.map((each) => each.row));
}

function filter(table, text, count) {
  const words = text.toLowerCase().split(/\s+/), rows = [...table.tBodies[0].rows];
  for (const row of rows) {
    const own = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
    row.hidden = !words.every((word) => own.includes(word));
  }
  count.value = text ? `${rows.filter((row) => !row.hidden).length} of ${rows.length} rows` : "";
}

function equipTable(table) {
  const rows = table.tBodies[0].rows.length;
  for (const header of rows > 1 ? table.tHead.rows[0].cells : []) {
    header.append(element("button", { title: "Sort", onclick: () => sort(table, header) }, ...header.childNodes));
  }
  if (rows < LEAST_FILTERED) return;
  const count = element("output"), box = element("input", { type: "search" });
  box.oninput = () => filter(table, box.value, count);
  table.parentNode.before(element("label", { className: "filter" }, "Filter the rows ", box, count));
}

// The whole picture; or on a phone each of its panels by itself, as a window onto that picture.
function layOut(plot, views, alt) {
  const view = views[phone.matches ? views.length - 1 : 0];
  const isSplit = phone.matches && views.length === 1;
  const tiles = (isSplit ? view.tiles : [[0, 0, 1, 1]]).map(([left, top, right, bottom, isKey], index) => {
    const width = right - left, height = bottom - top;
    const image = element("img", { src: `figures/${view.name}.svg`, alt: index ? "" : alt });
    image.style.cssText = `width: ${100 / width}%; left: ${-100 * left / width}%; top: ${-100 * top / height}%`;
    const tile = element("div", { className: isKey ? "tile key" : "tile" }, image);
    tile.style.width = `${width * view.width * (phone.matches ? PIXELS_PER_INCH : 120)}px`;
    tile.style.aspectRatio = width * view.width / (height * view.height);
    return { tile, image, holds: (x, y) => !isKey && left <= x && x <= right && top <= y && y <= bottom };
  });
  const keys = tiles.filter((each) => each.tile.matches(".key")).map((each) => each.tile);
  const panels = tiles.map((each) => each.tile).filter((tile) => !keys.includes(tile));
  plot.replaceChildren(element("div", { className: "keys" }, ...keys), ...panels);
  return view.points.flatMap(([x, y, text]) => {
    const own = tiles.find((each) => each.holds(x, y));
    return own ? [{ x, y, text, image: own.image }] : [];
  });
}

function place(point) {
  const box = point.image.getBoundingClientRect();
  return [box.left + point.x * box.width, box.top + point.y * box.height];
}

function equipPlot(plot) {
  const views = JSON.parse(plot.dataset.views), alt = plot.querySelector("img").alt;
  const tip = element("div", { className: "tip", hidden: true }), ring = element("div", { className: "ring", hidden: true });
  tip.setAttribute("role", "status");
  let points, current = -1;

  function show(index) {
    current = index;
    tip.hidden = ring.hidden = index < 0;
    if (index < 0) return;
    const box = plot.getBoundingClientRect(), [x, y] = place(points[index]);
    const isUnder = (other) => Math.hypot(place(other)[0] - x, place(other)[1] - y) <= OVERLAP;
    const texts = new Set([points[index], ...points.filter(isUnder)].map((each) => each.text));
    tip.replaceChildren(...[...texts].map((text) => element("div", {}, text)));
    ring.style.cssText = `left: ${x - box.left}px; top: ${y - box.top}px`;
    tip.style.cssText = `left: 0; top: ${y - box.top + 12}px`;
    tip.style.left = `${Math.max(0, Math.min(x - box.left, box.width - tip.offsetWidth - 1))}px`;
  }

  function point(event) {
    const gaps = points.map(place).map(([x, y]) => Math.hypot(x - event.clientX, y - event.clientY));
    const least = Math.min(...gaps);
    show(least < REACH ? gaps.indexOf(least) : -1);
  }

  function arrange() {
    points = layOut(plot, views, alt);
    plot.append(ring, tip);
    show(-1);
  }

  arrange();
  phone.addEventListener("change", arrange);
  if (!points.length) return;
  Object.assign(plot, { tabIndex: 0, onpointermove: point, onclick: point, onblur: () => show(-1) });
  plot.onpointerleave = (event) => event.pointerType === "mouse" && show(-1);
  plot.setAttribute("role", "group");
  plot.setAttribute("aria-label", "A plot. The left and right arrow keys go through its points.");
  plot.onkeydown = (event) => {
    const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
    if (step) show((Math.max(current, step > 0 ? -1 : 0) + step + points.length) % points.length);
    if (event.key === "Escape") show(-1);
    if (step) event.preventDefault();
  };
}

document.querySelectorAll("table").forEach(equipTable);
document.querySelectorAll(".plot").forEach(equipPlot);
const list = document.querySelector("nav details"), fold = () => list && (list.open = !phone.matches);
fold();
phone.addEventListener("change", fold);
