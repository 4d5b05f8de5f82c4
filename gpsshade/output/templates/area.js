"use strict";
const NODATA = 255;
const NO_FIX = "#4d4d4d";
const byId = (id) => document.getElementById(id);
const day = JSON.parse(byId("day").textContent);
const cells = day.rows * day.columns;
const epochs = day.labels.length;

// Bytes [satellites or PDOP in tenths, epoch, row, column], deflated.
const cube = (async () => {
  const packed = Uint8Array.from(atob(day.cube), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  return { satellites: bytes.subarray(0, epochs * cells), pdop: bytes.subarray(epochs * cells) };
})();

async function showEpoch() {
  const data = await cube;
  const epoch = Number(byId("slider").value);
  byId("time").textContent = day.labels[epoch];
  for (const name of ["satellites", "pdop"]) {
    const palette = [...day.colours[name], NO_FIX].map((colour) =>
      [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16)).concat(255));
    const image = new ImageData(day.columns, day.rows);
    for (let cell = 0, at = epoch * cells; cell < cells; cell++, at++) {
      if (data.satellites[at] !== NODATA) image.data.set(palette[data[name][at]], 4 * cell);
    }
    const canvas = Object.assign(byId(name), { width: day.columns, height: day.rows });
    canvas.style.width = `${100 * day.columns * day.stride / day.grid.columns}%`;
    canvas.style.height = `${100 * day.rows * day.stride / day.grid.rows}%`;
    canvas.getContext("2d").putImageData(image, 0, 0);
  }
}

async function showSpot(down, right) {
  const data = await cube;
  const { grid, stride } = day;
  const row = Math.min(Math.max(Math.floor(down * grid.rows / stride), 0), day.rows - 1);
  const column = Math.min(Math.max(Math.floor(right * grid.columns / stride), 0), day.columns - 1);
  const centre = (index, size) => Math.min(index * stride + (stride >> 1), size - 1) + 0.5;
  const [y, x] = [centre(row, grid.rows), centre(column, grid.columns)];
  for (const marker of document.querySelectorAll(".marker")) {
    marker.hidden = false;
    marker.style.top = `${100 * y / grid.rows}%`;
    marker.style.left = `${100 * x / grid.columns}%`;
  }
  const series = day.labels.map((label, epoch) => {
    const at = epoch * cells + row * day.columns + column;
    const satellites = data.satellites[at];
    const pdop = data.pdop[at] === NODATA ? Infinity : data.pdop[at] / 10;
    return { label, satellites, pdop, usable: satellites >= day.minSatellites && pdop <= day.maxPdop };
  });
  const known = series[0].satellites !== NODATA;
  byId("spot").hidden = false;
  byId("place").textContent = `${(grid.west + x * grid.cell_width).toFixed(2)} ` +
    `${(grid.north - y * grid.cell_height).toFixed(2)} (EPSG:${grid.srid})`;
  byId("best").textContent = known ? bestOf(series) : "No data here.";
  byId("windows").textContent = known ? windowsOf(series) : "";
  draw(known ? series : []);
}

function bestOf(series) {
  const [best] = series.filter((epoch) => epoch.usable)
    .sort((a, b) => b.satellites - a.satellites || a.pdop - b.pdop);
  if (!best) return "Best time: no usable time";
  return `Best time: ${best.label}, with ${best.satellites} satellites and PDOP ${best.pdop.toFixed(1)}`;
}

function windowsOf(series) {
  const runs = [];
  series.forEach((epoch, n) => {
    if (!epoch.usable) return;
    if (n && series[n - 1].usable && day.stretches[n - 1] === day.stretches[n]) runs.at(-1)[1] = epoch.label;
    else runs.push([epoch.label]);
  });
  const listed = runs.slice(0, 10).map((run) => run.join("–")).join(", ");
  return runs.length ? `Windows: ${listed}${runs.length > 10 ? ", …" : ""}` : "";
}

// Bars of satellites, pale where the epoch is not usable, and a line of PDOP on the same axis.
function draw(series) {
  const svg = document.querySelector("#spot svg");
  const add = (tag, attributes, text = "") => {
    const element = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    element.textContent = text;
  };
  svg.replaceChildren();
  if (!series.length) return;
  const top = Math.max(8, ...series.map((epoch) => epoch.satellites));
  const step = (svg.clientWidth - 22) / series.length;
  const x = (n) => 22 + n * step;
  const y = (value) => 95 - 78 * Math.min(value / top, 1);
  let line = "";
  series.forEach((epoch, n) => {
    const height = y(0) - y(epoch.satellites);
    const fill = day.colours.satellites[epoch.satellites];
    add("rect", { x: x(n), y: y(epoch.satellites), width: 0.9 * step, height, fill, opacity: epoch.usable ? 1 : 0.35 });
    if (epoch.pdop < Infinity) line += `${series[n - 1]?.pdop < Infinity ? "L" : "M"}${x(n + 0.45)} ${y(epoch.pdop)}`;
    if (n % Math.ceil(85 / step) === 0 && x(n) < svg.clientWidth - 30) add("text", { x: x(n), y: 108 }, epoch.label);
  });
  add("path", { d: line, fill: "none", stroke: "#fff", "stroke-width": 3.5 });
  add("path", { d: line, fill: "none", stroke: "#000", "stroke-width": 1.5 });
  for (const value of [0, top]) add("text", { x: 17, y: y(value) + 3, "text-anchor": "end" }, value);
  add("text", { x: 22, y: 11, fill: "#55616a" }, "Bars: satellites, pale if not usable. Line: PDOP.");
}

byId("slider").addEventListener("input", showEpoch);
document.querySelector("#spot button").addEventListener("click", () => { byId("spot").hidden = true; });
for (const map of document.querySelectorAll(".map")) {
  map.addEventListener("click", (event) => {
    const box = map.getBoundingClientRect();
    showSpot((event.clientY - box.top) / box.height, (event.clientX - box.left) / box.width);
  });
}
showEpoch();
