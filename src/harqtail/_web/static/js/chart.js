// The delay curve on a log axis, with the deadline, the target, the bound and pinned curves.

import { byId, make } from "./dom.js";

const BLUE = "#0072B2";
const RED = "#D55E00";
const GREY = "#5d6877";
const PIN_COLOURS = ["#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#1b2430"];
export const CONFIG = {
  displayModeBar: false,
  responsive: true,
  showTips: false,
  doubleClick: "reset",
};

let loaded;
let shown = null;
let pins = [];
let drawing = false;

/** Fetch Plotly, which adds no style whose id is already taken. */
export function loadCharts(unwantedStyles) {
  const script = make("script", { src: "page/plotly.js" });
  loaded = new Promise((resolve) => script.addEventListener("load", resolve));
  document.head.append(...unwantedStyles.map((id) => make("template", { id })), script);
}

/** Resolves once Plotly is there. */
export const charts = () => loaded;

export async function drawCurve(view = shown) {
  shown = view;
  byId("unpin").hidden = !pins.length;
  if (drawing) return;
  drawing = true;
  await loaded;
  // After the next frame, so that the figure is painted first and only the newest curve is drawn.
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  drawing = false;
  byId("curve").setAttribute("aria-label", `Delay curve. ${shown.headline}`);
  await Plotly.react(byId("curve"), { ...figure(), config: CONFIG });
}

/** Keep the curve in view; the oldest pin gives way once the colours run out. */
export function pin() {
  pins = pins.filter(({ view }) => view !== shown).slice(1 - PIN_COLOURS.length);
  const colour = PIN_COLOURS.find((free) => pins.every((other) => other.colour !== free));
  pins.push({ view: shown, colour });
  drawCurve();
}

export function clearPins() {
  pins = [];
  drawCurve();
}

/** The chart with its headline, as the address of a PNG. */
export async function picture() {
  await loaded;
  const { data, layout } = figure();
  layout.title = { text: plain(shown.headline), x: 0.02, y: 0.97, font: { size: 15 } };
  layout.margin = { ...layout.margin, t: 90, l: 80, r: 24 };
  return Plotly.toImage({ data, layout }, { format: "png", width: 900, height: 560, scale: 2 });
}

/** Plotly reads tags and entities in labels. */
export const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** Name each curve by the keys in which it differs from the others. */
function labels(views) {
  const names = new Set(views.flatMap(({ values }) => Object.keys(values)));
  const varied = [...names].filter(
    (name) => new Set(views.map(({ values }) => values[name])).size > 1,
  );
  return views.map(({ values, kind }) => {
    const settings = varied
      .filter((name) => name in values)
      .map((name) => `${name} = ${values[name]}`);
    const text = settings.slice(0, 2).join(", ").slice(0, 60) + (settings.length > 2 ? ", …" : "");
    return text ? `${text} (${kind})` : kind;
  });
}

function figure() {
  const { chart, dvp } = shown;
  const views = [shown, ...pins.map(({ view }) => view)];
  const right = Math.max(...views.map((view) => view.chart.longest_ms));
  const decade = Math.min(...views.map((view) => view.chart.lowest_decade));
  const visible = (share) => Math.max(share, 10 ** (decade - 3)); // a log axis has no zero
  const names = labels(views);
  const guide = (name, x, y, line) => ({
    name,
    x,
    y: y.map(visible),
    line,
    mode: "lines",
    hoverinfo: "skip",
  });
  const curve = ({ delay_ms: x, violation: y, steps }, name, line) => ({
    ...guide(plain(name), [...x, Math.max(right, x.at(-1))], [...y, y.at(-1)], {
      ...line,
      shape: steps ? "hv" : "linear",
    }),
    hoverinfo: "all",
    customdata: [...y, y.at(-1)],
    hovertemplate: "%{customdata:.2e} at %{x:.4~g} ms<extra></extra>",
  });
  const mark = (name, share, marker) => ({
    ...guide(name, [chart.deadline_ms], [share]),
    mode: "markers",
    marker: { size: 10, color: BLUE, line: { color: "#fff", width: 1.5 }, ...marker },
    showlegend: Boolean(name),
  });
  // Past what a simulation resolved, its curve says little.
  const { resolved, delay_ms: delays, violation, steps } = chart.curve;
  const part = (...range) => ({
    delay_ms: delays.slice(...range),
    violation: violation.slice(...range),
    steps,
  });
  const name = chart.flow ? `${chart.flow}: ${names[0]}` : names[0];
  const own = curve(resolved ? part(0, resolved) : chart.curve, name, { color: BLUE, width: 2.5 });
  if (resolved) for (const values of [own.x, own.y, own.customdata]) values.pop();
  const known = shown.kind !== "not known";
  const at = [chart.deadline_ms, chart.deadline_ms];
  const data = [
    chart.bound && curve(chart.bound, "the paper's upper bound", { color: "#ccd3dc", width: 6 }),
    ...pins.map(({ view, colour }, index) =>
      curve(view.chart.curve, `pinned: ${names[index + 1]}`, { color: colour, width: 2 }),
    ),
    { ...own, legendrank: 0, visible: known || "legendonly" },
    known &&
      resolved &&
      curve(part(resolved - 1), "not resolved", { color: BLUE, width: 2, dash: "dot" }),
    guide(`deadline ${chart.deadline_ms} ms`, at, [0, 10], {
      color: GREY,
      width: 1.2,
      dash: "dash",
    }),
    chart.target &&
      guide(
        `target ${chart.target < 0.01 ? chart.target.toExponential() : chart.target}`,
        [0, right],
        [chart.target, chart.target],
        { color: RED, width: 1.5, dash: "dot" },
      ),
    chart.interval && guide("95% interval", at, chart.interval, { color: "#0072B266", width: 8 }),
    chart.dvp_upper &&
      mark("95% upper limit", chart.dvp_upper, {
        symbol: "triangle-down",
        color: "#E69F00",
        size: 13,
      }),
    known && mark("", dvp, shown.kind === "upper limit" && { symbol: "triangle-down", size: 13 }),
  ];
  return { data: data.filter(Boolean), layout: layout(right, decade) };
}

export function layout(right, decade, title = "Deadline (ms)") {
  const axis = {
    gridcolor: "#edf0f3",
    linecolor: "#c3cad4",
    showline: true,
    zeroline: false,
    fixedrange: matchMedia("(pointer: coarse)").matches, // a finger scrolls the page
    // These two spare Plotly from measuring every label at each step of a slider.
    tickangle: 0,
    ticklabeloverflow: "allow",
  };
  const narrow = matchMedia("(max-width: 860px)").matches;
  const step = Math.ceil(-decade / (narrow ? 5 : 10));
  const powers = Array.from({ length: Math.floor(-decade / step) + 1 }, (_, index) => index * step);
  return {
    font: {
      family: getComputedStyle(document.body).fontFamily,
      size: narrow ? 10 : 12,
      color: "#3c4654",
    },
    margin: { l: narrow ? 50 : 62, r: 14, t: 12, b: narrow ? 34 : 44 },
    xaxis: { ...axis, range: [0, right], title: { text: title, standoff: 6 } },
    yaxis: {
      ...axis,
      type: "log",
      range: [decade, -decade / 30],
      tickvals: powers.map((power) => Number(`1e-${power}`)),
      ticktext: powers.map((power) => (power ? `1e-${power}` : "1")),
      ticklabelstandoff: 4,
      title: { text: "Share late or lost", standoff: 8 },
    },
    legend: {
      orientation: "h",
      x: 0,
      y: 1.01,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
    },
    hoverlabel: { bgcolor: "#fff" },
  };
}
