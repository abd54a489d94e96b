"use strict";

const DATA = "#9aa3ad", SIGNAL = "#1259a8", SEASON = "#6fb0e6", CHANGE = "#d1491f";
// The most columns drawn at once. Zooming in draws the visible ones again, in finer detail.
const COLUMNS = 2000;

const byId = (id) => document.getElementById(id);
const everySeries = JSON.parse(byId("data").textContent);
const plot = byId("plot");
let current;

function unpack(text, Type) {
  return Array.from(new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer));
}

function decodePanel(panel) {
  const values = (text) => unpack(text, Float32Array).map((v) => panel.level + panel.scale * v);
  return {
    ...panel,
    values: panel.values.map(values),
    season: panel.season?.map(values),
    knots: unpack(panel.knots, Float64Array),
    curves: panel.curves.map((curve) => curve.map(values)),
  };
}

function decode(series) {
  return {
    ...series,
    x: unpack(series.x, Float64Array),
    panels: series.panels.map(decodePanel),
    peak: unpack(series.peak, Uint16Array).map((p) => p / 65535),
    changes: series.changes.map((text) => unpack(text, Float64Array)),
    certainty: unpack(series.certainty, Float32Array),
  };
}

// Plotly would take a bare number on a date axis as local time.
function onAxis(xs) {
  if (current.axis.type !== "date") return xs;
  return xs.map((x) => (x === null ? null : new Date(x).toISOString().slice(0, -1)));
}

// Plotly writes a date in as few fields as it can, down to the year alone.
function fromAxis(end) {
  if (current.axis.type !== "date") return end;
  return Date.parse(`${end.replace(" ", "T")}${"0000-01-01T00:00".slice(end.length)}Z`);
}

// Panels count from 0 at the top, and the probability's comes last.
const axisOf = (number) => (number ? `y${number + 1}` : "y");

// The traces that are drawn afresh between two places, each column by its extremes.
function detail(from, to) {
  const { x, panels, peak, stride } = current;
  const first = Math.max(x.findIndex((at) => at >= from) - 1, 0);
  const end = Math.min(x.findLastIndex((at) => at <= to) + 2, x.length);
  const step = end - first <= 2.5 * COLUMNS ? 1 : Math.ceil((end - first) / COLUMNS);
  const dots = step * stride === 1;
  byId("resolution").textContent = dots ? "" : `Each grey line spans ${step * stride} values.`;

  function columns([low, high], points) {
    const xs = [], ys = [];
    for (let i = first; i < end; i += step) {
      const part = (values) => values.slice(i, i + step).filter((v) => !Number.isNaN(v));
      const least = Math.min(...part(low)), most = Math.max(...part(high));
      for (const y of least <= most ? points(least, most) : []) {
        xs.push(y === null ? null : x[i]);
        ys.push(y);
      }
    }
    return { x: onAxis(xs), y: ys };
  }

  const data = panels.map((panel, number) => ({
    ...columns(panel.values, (least, most) => (dots ? [least] : [least, most, null])),
    name: "data", mode: dots ? "markers" : "lines", yaxis: axisOf(number), showlegend: number === 0,
    marker: { color: DATA, size: 4 }, line: { color: DATA, width: 1 },
  }));
  const seasons = panels.flatMap((panel, number) => (panel.season ? [{
    ...columns(panel.season, (least, most) => (dots ? [least] : [least, most])),
    name: "with the season", mode: "lines", yaxis: axisOf(number), legendgroup: "season", opacity: 0.7,
    showlegend: panel === panels.find((one) => one.season), line: { color: SEASON, width: 1 },
  }] : []));
  const bars = {
    ...columns([peak, peak], (_, chance) => (chance > 0 ? [0, chance, null] : [])),
    name: "P(change) at one position", mode: "lines", yaxis: axisOf(panels.length), showlegend: false,
    line: { color: SIGNAL, width: 2 },
  };
  return [...data, ...seasons, bars];
}

function fitted(panel, number) {
  const shared = { x: onAxis(panel.knots), yaxis: axisOf(number), mode: "lines" };
  const edge = { ...shared, line: { width: 0, shape: panel.shape }, showlegend: false, hoverinfo: "skip" };
  return panel.curves.flatMap(([mean, least, most], curve) => [
    { ...edge, y: least },
    { ...edge, y: most, fill: "tonexty", fillcolor: "rgba(18, 89, 168, 0.22)" },
    {
      ...shared, y: mean, name: panel.season ? "level" : "fitted", showlegend: number + curve === 0,
      line: { color: SIGNAL, width: 1.8, shape: panel.shape },
    },
  ]);
}

// Each change's line and interval, behind all the panels. One path holds them all, for speed.
function marks() {
  const [at, lower, upper] = current.changes.map((xs) => onAxis(xs).map((x) => String(x).replace("T", "_")));
  const shared = { type: "path", yref: "paper", layer: "below", opacity: Math.max(Math.min(40 / at.length, 1), 0.15) };
  return at.length === 0 ? [] : [
    {
      ...shared, line: { width: 0 }, fillcolor: "rgba(209, 73, 31, 0.16)",
      path: at.map((_, i) => `M${lower[i]},0L${lower[i]},1L${upper[i]},1L${upper[i]},0Z`).join(""),
    },
    { ...shared, line: { color: CHANGE, width: 1.2 }, path: at.map((x) => `M${x},0L${x},1`).join("") },
  ];
}

function certainties() {
  return {
    name: "change, with its certainty", x: onAxis(current.changes[0]), y: current.certainty, mode: "markers",
    yaxis: axisOf(current.panels.length), marker: { color: CHANGE, size: 7 },
  };
}

function layout() {
  const { panels, axis } = current, count = panels.length;
  const [each, last, gap] = [count === 1 ? 280 : 150, 90, 22];
  const height = count * (each + gap) + last;
  const domain = (number) => [Math.max(1 - (number * (each + gap) + (number < count ? each : last)) / height, 0), 1 - (number * (each + gap)) / height];
  const key = (number) => axisOf(number).replace("y", "yaxis");
  const made = {
    height: height + 120,
    margin: { l: 50, r: 8, t: 70, b: 50 },
    font: { family: "system-ui, sans-serif", size: 13 },
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: { namelength: -1 },
    xaxis: { type: axis.type, title: { text: axis.title }, anchor: axisOf(count), zeroline: false, exponentformat: "SI", automargin: true },
    [key(count)]: { domain: domain(count), title: { text: "P(change)" }, range: [0, 1.1], fixedrange: true, hoverformat: ".2f" },
    shapes: marks(),
  };
  panels.forEach((panel, number) => {
    const within = panel.range ? { autorangeoptions: { clipmin: panel.range[0], clipmax: panel.range[1] } } : {};
    made[key(number)] = { domain: domain(number), title: { text: panel.unit }, zeroline: false, automargin: true, ...within };
  });
  return made;
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

async function show(number) {
  current = decode(everySeries[number]);
  byId("chosen").textContent = everySeries.length > 1 ? `: ${current.name}` : "";
  byId("remarks").replaceChildren(...current.remarks.map((text) => element("p", text)));
  byId("diagnostics").replaceChildren(
    ...current.diagnostics.map(([name, value]) => element("tr", element("th", name), element("td", value))),
  );
  narrowTable();
  const traces = [...detail(-Infinity, Infinity), ...current.panels.flatMap(fitted), certainties()];
  const buttons = [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
  await Plotly.newPlot(plot, traces, layout(), {
    responsive: true, displaylogo: false, doubleClick: "autosize", modeBarButtons: buttons,
  });
  plot.on("plotly_relayout", () => {
    const { autorange, range } = plot.layout.xaxis;
    const [from, to] = autorange ? [-Infinity, Infinity] : range.map(fromAxis);
    const redrawn = detail(from, to), each = (field) => redrawn.map((trace) => trace[field]);
    Plotly.restyle(plot, { x: each("x"), y: each("y"), mode: each("mode") }, [...redrawn.keys()]);
  });
}

function narrowTable() {
  const every = everySeries.length === 1 || byId("every")?.checked;
  const rows = [...document.querySelectorAll("#changes tbody tr")];
  for (const row of rows) row.hidden = !every && Number(row.dataset.series) !== byId("series").selectedIndex;
  byId("listed").textContent = every ? "" : `: ${current.name}`;
  byId("none").hidden = rows.some((row) => !row.hidden);
  if (rows.length) byId("changes").hidden = !byId("none").hidden;
}

byId("series").addEventListener("change", (event) => show(event.target.selectedIndex));
byId("every")?.addEventListener("change", narrowTable);
show(byId("series").selectedIndex);
