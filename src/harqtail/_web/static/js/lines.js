// A few lines of probabilities on a log axis, for a plan, a tuning or a comparison.

import { CONFIG, charts, layout, plain } from "./chart.js";
import { make } from "./dom.js";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const DASHES = ["solid", "dash", "dashdot", "longdash"];

/**
 * An element in which the chart appears. A series with `limits` is drawn as points, and one with
 * `resolved` is dotted after that many.
 */
export function lines({ x_title: title, series, lowest, longest }) {
  const element = make("div", {
    class: "lines",
    role: "img",
    "aria-label": `Share late by ${title}`,
  });
  const shares = series.flatMap(({ y, target }) => [...y, target]).filter((share) => share > 0);
  const decade = Math.floor(Math.log10(lowest ?? Math.min(...shares, 0.1) / 2));
  const right = longest ?? 1.05 * Math.max(...series.map(({ x }) => x.at(-1) ?? 0));
  const data = series.flatMap(({ name, x, y, steps, limits, target, resolved }, index) => {
    const color = COLOURS[index % COLOURS.length];
    const own = {
      name: plain(name),
      x,
      y: y.map((share) => Math.max(share, 10 ** (decade - 3))),
      mode: limits ? "markers" : "lines",
      line: {
        color,
        shape: steps ? "hv" : "linear",
        dash: DASHES[Math.floor(index / COLOURS.length) % DASHES.length],
      },
      marker: {
        color,
        size: 9,
        symbol: limits?.map((limit) => (limit ? "triangle-down" : "circle")),
      },
      hovertemplate: "%{y:.2e} at %{x:.4~g}<extra></extra>",
    };
    const aim = { name: "target", x: [0, right], y: [target, target], mode: "lines" };
    aim.showlegend = series.findIndex((other) => other.target === target) === index;
    const known = (values) => values.filter((_, place) => !limits[place]);
    const part = (...range) => ({ ...own, x: x.slice(...range), y: own.y.slice(...range) });
    return [
      resolved ? part(0, resolved) : own,
      resolved && {
        ...part(resolved - 1),
        name: "not resolved",
        line: { ...own.line, dash: "dot" },
      },
      limits && { ...own, x: known(x), y: known(own.y), mode: "lines", showlegend: false },
      target && { ...aim, line: { color, width: 1.5, dash: "dot" } },
    ].filter(Boolean);
  });
  charts().then(() =>
    requestAnimationFrame(() =>
      Plotly.newPlot(element, {
        data,
        layout: layout(right, decade, plain(title)),
        config: CONFIG,
      }),
    ),
  );
  return element;
}
