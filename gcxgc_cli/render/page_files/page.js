// Users' text reaches the page through textContent only, and never reaches Plotly, which reads markup.
(() => {
  "use strict";
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  // Plotly would offer to upload the chart, and samples are confidential.
  const CONFIG = { responsive: true, displaylogo: false, showSendToCloud: false };
  const FLICKER_MS = 600;
  const PAGE_ROWS = 250;
  const selected = new Set();

  function add(parent, tag, text = "") {
    const element = parent.appendChild(document.createElement(tag));
    element.textContent = text;
    return element;
  }

  function offer(select, choices, first, onChange) {
    for (const [value, text] of choices) add(select, "option", text).value = value;
    select.value = first;
    select.addEventListener("change", onChange);
  }

  // ---- Image

  let shownLayer = data.first;
  let flickerTimer = null;

  function outline(row, xs, ys) {
    const { minutes, stepMin, stepS, samples } = data.grid;
    const stretches = data.outlines[row];
    const inside = new Set();
    for (let i = 0; i < stretches.length; i += 2) {
      for (let k = 0; k < stretches[i + 1]; k++) inside.add(stretches[i] + k);
    }
    const side = (x0, y0, x1, y1) => {
      xs.push(minutes + x0 * stepMin, minutes + x1 * stepMin, null);
      ys.push(y0 * stepS, y1 * stepS, null);
    };
    for (const index of inside) {
      const x = Math.floor(index / samples) - 0.5;
      const y = (index % samples) - 0.5;
      if (!inside.has(index - samples)) side(x, y, x, y + 1);
      if (!inside.has(index + samples)) side(x + 1, y, x + 1, y + 1);
      if (!inside.has(index - 1)) side(x, y, x + 1, y);
      if (!inside.has(index + 1)) side(x, y + 1, x + 1, y + 1);
    }
  }

  function drawImage() {
    const layer = data.layers[shownLayer];
    const [left, right, bottom, top] = data.extent;
    const dx = (right - left) / data.size[0];
    const dy = (top - bottom) / data.size[1];
    const xs = [];
    const ys = [];
    for (const row of selected) outline(row, xs, ys);
    const traces = [
      { type: "image", source: layer.image, x0: left + dx / 2, dx, y0: bottom + dy / 2, dy,
        hovertemplate: "%{x:.3f} min, %{y:.3f} s<extra></extra>" },
      { type: "scatter", mode: "lines", x: xs, y: ys, hoverinfo: "skip", line: { color: "#ffe000", width: 2 } },
    ];
    const layout = {
      uirevision: "kept", showlegend: false, margin: { t: 10, r: 10, b: 50, l: 60 },
      xaxis: { title: { text: "First-column time (min)" }, range: [left, right], autorange: false, showgrid: false },
      yaxis: { title: { text: "Second-column time (s)" }, range: [bottom, top], autorange: false, showgrid: false,
        zeroline: false, scaleanchor: false },
    };
    Plotly.react("image", traces, layout, { ...CONFIG, doubleClick: "reset", modeBarButtonsToRemove: ["autoScale2d"] });
    byId("showing").textContent = `Showing: ${layer.title}`;
    byId("legend").querySelector("img").src = layer.legend;
    byId("legend-label").textContent = layer.label;
    byId("ticks").replaceChildren();
    for (const [place, text] of layer.ticks) add(byId("ticks"), "span", text).style.top = `${50 - 50 * place}%`;
  }

  function setFlicker(on) {
    clearInterval(flickerTimer);
    flickerTimer = on ? setInterval(() => {
      shownLayer = shownLayer === "analyzed" ? "reference" : "analyzed";
      drawImage();
    }, FLICKER_MS) : null;
    byId("flicker").setAttribute("aria-pressed", on);
    shownLayer = on ? "analyzed" : byId("method").value;
    drawImage();
  }

  // ---- Table

  const { headers, columns, omitted } = data.table;
  const order = data.outlines.map((_, row) => row);
  let firstRow = 0;

  function drawTable() {
    const wanted = byId("find").value.toLowerCase();
    const matches = (row) => columns.some((c) => typeof c[row] === "string" && c[row].toLowerCase().includes(wanted));
    const rows = wanted ? order.filter(matches) : order;
    const body = byId("table").tBodies[0];
    body.replaceChildren();
    for (const row of rows.slice(firstRow, firstRow + PAGE_ROWS)) {
      const line = add(body, "tr");
      line.setAttribute("aria-selected", selected.has(row));
      for (const column of columns) {
        add(line, "td", column[row] ?? "").classList.toggle("number", typeof column[row] === "number");
      }
      line.addEventListener("click", () => {
        if (!selected.delete(row)) selected.add(row);
        line.setAttribute("aria-selected", selected.has(row));
        drawImage();
      });
    }
    const last = Math.min(firstRow + PAGE_ROWS, rows.length);
    byId("position").textContent = `${Math.min(firstRow + 1, last)} to ${last} of ${rows.length}`;
    byId("previous").disabled = firstRow === 0;
    byId("next").disabled = last === rows.length;
  }

  function turnTo(row) {
    firstRow = row;
    drawTable();
  }

  function sortBy(cell, values) {
    const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of cell.parentElement.children) other.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const empty = (value) => value === null || value === "";
    order.sort((i, j) => {
      const [a, b] = [values[i], values[j]];
      if (empty(a) || empty(b)) return empty(a) - empty(b);
      return sign * (typeof a === "string" ? a.localeCompare(b) : a - b);
    });
    turnTo(0);
  }

  // ---- Surface

  const unpack = (text, Kind) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

  async function pixelsOf(source) {
    const picture = new Image();
    picture.src = source;
    await picture.decode();
    const canvas = Object.assign(document.createElement("canvas"), { width: picture.width, height: picture.height });
    const context = canvas.getContext("2d");
    context.drawImage(picture, 0, 0);
    return context.getImageData(0, 0, picture.width, picture.height).data;
  }

  function mesh() {
    const { x, y } = data.surface;
    const made = { x: [], y: [], i: [], j: [], k: [] };
    x.forEach((minutes, column) => y.forEach((seconds, row) => {
      const corner = made.x.push(minutes) - 1;
      made.y.push(seconds);
      if (column && row) {
        made.i.push(corner, corner);
        made.j.push(corner - y.length, corner - y.length - 1);
        made.k.push(corner - y.length - 1, corner - 1);
      }
    }));
    return made;
  }

  const triangles = mesh();

  async function drawSurface() {
    const choice = () => `${byId("elevation").value} ${byId("colouring").value}`;
    const asked = choice();
    const elevation = data.surface.elevations[byId("elevation").value];
    const rgba = await pixelsOf(data.layers[byId("colouring").value].image);
    if (asked !== choice()) return;
    const vertexcolor = Array.from(unpack(elevation.pixels, Uint32Array),
      (pixel) => `rgb(${rgba[4 * pixel]},${rgba[4 * pixel + 1]},${rgba[4 * pixel + 2]})`);
    const trace = { type: "mesh3d", ...triangles, z: Array.from(unpack(elevation.heights, Float32Array)), vertexcolor,
      lighting: { ambient: 0.85, diffuse: 0.4, specular: 0 },
      hovertemplate: "%{x:.2f} min, %{y:.2f} s: %{z:.4g}<extra></extra>" };
    const axis = (text) => ({ title: { text } });
    const scene = { xaxis: axis("First column (min)"), yaxis: axis("Second column (s)"), zaxis: axis(elevation.label),
      aspectratio: { x: 2, y: 1.2, z: 0.7 }, camera: { eye: { x: -0.8, y: -2.1, z: 1.1 } } };
    await Plotly.react("surface", [trace], { uirevision: "kept", scene, margin: { t: 0, r: 0, b: 0, l: 0 } }, CONFIG);
    if (asked === choice()) byId("surface").dataset.showing = asked;
  }

  // ---- Start

  for (const [term, text] of data.summary) {
    add(byId("summary"), "dt", term);
    add(byId("summary"), "dd", text);
  }
  const layers = Object.entries(data.layers).map(([key, layer]) => [key, layer.title]);
  offer(byId("method"), layers, data.first, () => setFlicker(false));
  offer(byId("colouring"), layers, data.first, drawSurface);
  offer(byId("elevation"), Object.keys(data.surface.elevations).map((name) => [name, name]), "maximum", drawSurface);
  headers.forEach((header, i) => {
    const cell = add(byId("table").tHead.rows[0], "th", header);
    cell.addEventListener("click", () => sortBy(cell, columns[i]));
  });
  if (omitted) byId("omitted").textContent = `${omitted} more columns are in the CSV only.`;
  byId("flicker").addEventListener("click", () => setFlicker(flickerTimer === null));
  byId("find").addEventListener("input", () => turnTo(0));
  byId("previous").addEventListener("click", () => turnTo(firstRow - PAGE_ROWS));
  byId("next").addEventListener("click", () => turnTo(firstRow + PAGE_ROWS));
  byId("clear").addEventListener("click", () => {
    selected.clear();
    drawTable();
    drawImage();
  });
  drawImage();
  drawTable();
  drawSurface();
})();
