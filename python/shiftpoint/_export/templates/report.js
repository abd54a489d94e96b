"use strict";

const DATA = "#9aa3ad", SIGNAL = "#1259a8", CHANGE = "#d1491f";
// The most columns drawn at once. Zooming in draws the visible ones again, in finer detail.
const COLUMNS = 2000;

const byId = (id) => document.getElementById(id);
const everySeries = JSON.parse(byId("data").textContent);
const plot = byId("plot");
let current;

function unpack(text, Type) {
  return Array.from(new Type(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer));
}

function decode(series) {
  const values = (text) => unpack(text, Float32Array).map((v) => series.level + series.scale * v);
  return {
    ...series,
    x: unpack(series.x, Float64Array),
    low: values(series.low),
    high: values(series.high),
    peak: unpack(series.peak, Uint16Array).map((p) => p / 65535),
    knots: unpack(series.knots, Float64Array),
    curves: series.curves.map((curve) => curve.map(values)),
    changes: series.changes.map((text) => unpack(text, Float64Array)),
    chances: unpack(series.chances, Float32Array),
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

// The data and the probability between two places, each column by its extremes.
function detail(from, to) {
  const { x, low, high, peak, stride } = current;
  const first = Math.max(x.findIndex((at) => at >= from) - 1, 0);
  const end = Math.min(x.findLastIndex((at) => at <= to) + 2, x.length);
  const step = end - first <= 2.5 * COLUMNS ? 1 : Math.ceil((end - first) / COLUMNS);
  const dots = step * stride === 1;
  const data = { x: [], y: [] }, bars = { x: [], y: [] };
  for (let i = first; i < end; i += step) {
    const part = (values) => values.slice(i, i + step).filter((v) => !Number.isNaN(v));
    const least = Math.min(...part(low)), most = Math.max(...part(high));
    if (least <= most) {
      data.x.push(...(dots ? [x[i]] : [x[i], x[i], null]));
      data.y.push(...(dots ? [least] : [least, most, null]));
    }
    const chance = Math.max(...part(peak));
    if (chance > 0) {
      bars.x.push(x[i], x[i], null);
      bars.y.push(0, chance, null);
    }
  }
  byId("resolution").textContent = dots ? "" : `Each grey line spans ${step * stride} values.`;
  return {
    x: [onAxis(data.x), onAxis(bars.x)],
    y: [data.y, bars.y],
    mode: [dots ? "markers" : "lines", "lines"],
  };
}

function traces() {
  const { x, y, mode } = detail(-Infinity, Infinity);
  const knots = onAxis(current.knots);
  const [at, lower, upper] = current.changes;
  const fitted = current.curves.flatMap(([mean, least, most], i) => [
    { x: knots, y: least, mode: "lines", line: { width: 0 }, showlegend: false, hoverinfo: "skip" },
    {
      name: "95% band", x: knots, y: most, mode: "lines", line: { width: 0 }, showlegend: i === 0,
      fill: "tonexty", fillcolor: "rgba(18, 89, 168, 0.22)", hoverinfo: "skip",
    },
    { name: "fitted", x: knots, y: mean, mode: "lines", line: { color: SIGNAL, width: 1.6 }, showlegend: i === 0 },
  ]);
  return [
    { name: "data", x: x[0], y: y[0], mode: mode[0], marker: { color: DATA, size: 4 }, line: { color: DATA, width: 1 } },
    { name: "P(change) at one position", legendrank: 1001, x: x[1], y: y[1], mode: "lines", yaxis: "y2", line: { color: SIGNAL, width: 2 } },
    ...fitted,
    {
      x: onAxis(at.flatMap((_, i) => [lower[i], upper[i], null])), y: current.chances.flatMap((p) => [p, p, null]),
      mode: "lines", yaxis: "y2", line: { color: CHANGE }, showlegend: false, hoverinfo: "skip",
    },
    {
      name: "in a change's interval", legendrank: 1002, x: onAxis(at), y: current.chances, mode: "markers", yaxis: "y2",
      marker: { color: CHANGE, size: 7 },
    },
  ];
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
  const layout = {
    margin: { l: 70, r: 10, t: 60, b: 50 },
    font: { family: "system-ui, sans-serif", size: 13 },
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom" },
    hoverlabel: { namelength: -1 },
    xaxis: { type: current.axis.type, title: { text: current.axis.title }, anchor: "y2", zeroline: false, exponentformat: "SI" },
    yaxis: { domain: [0.32, 1], title: { text: current.unit }, zeroline: false, automargin: true },
    yaxis2: { domain: [0, 0.26], title: { text: "P(change)" }, range: [0, 1.08], fixedrange: true, hoverformat: ".3f" },
  };
  const buttons = [["toImage", "zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "autoScale2d"]];
  await Plotly.newPlot(plot, traces(), layout, {
    responsive: true, displaylogo: false, doubleClick: "autosize", modeBarButtons: buttons,
  });
  plot.on("plotly_relayout", () => {
    const { autorange, range } = plot.layout.xaxis;
    const [from, to] = autorange ? [-Infinity, Infinity] : range.map(fromAxis);
    Plotly.restyle(plot, detail(from, to), [0, 1]);
  });
}

byId("series").addEventListener("change", (event) => show(event.target.selectedIndex));
show(byId("series").selectedIndex);
