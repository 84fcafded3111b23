// What all charts share. Lines differ in their dashes as well as in colour.

import { h } from "./dom.js";

export const COLOURS = ["#0b5394", "#c2410c", "#15803d", "#7e22ce", "#475569", "#a16207"];
export const GREY = "#4b5a6b";
const DASHES = ["solid", "6px,3px", "2px,2px", "9px,3px,2px,3px", "4px,4px"];
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "autosize",
  // Named one by one: the library's own choice has a button that sends the chart to its maker.
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d"]],
};
const FAR_APART = 5, MOST_MARKED = 30;

let loading;

function library() {
  loading ??= new Promise((onload, onerror) =>
    document.head.append(h("script", { src: "static/plotly.js", onload, onerror })));
  return loading.then(() => window.Plotly, (error) => { loading = undefined; throw error; });
}

/** The library reads tags in its text. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const holder = (label) => h(".chart", { role: "img", "aria-label": `Chart: ${label}` });

export function axis(title, more) {
  const look = { gridcolor: "#e3e8ee", linecolor: GREY, showline: true, zeroline: false, automargin: true };
  return { title: { text: plain(title), standoff: 6 }, exponentformat: "power", minexponent: 5, ...look, ...more };
}

/** For an axis, from pairs of a place and a label. */
export const namedTicks = (ticks) =>
  ({ tickvals: ticks.map(([at]) => at), ticktext: ticks.map(([, label]) => plain(label).replace("\n", "<br>")) });

export const upright = (x, dash) =>
  ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line: { color: GREY, width: 1, dash } });

function trace({ title, x, y }, n) {
  // A point between two gaps has no line, and may be the very spike.
  const alone = (i) => y[i] !== null && (y[i - 1] ?? null) === null && (y[i + 1] ?? null) === null;
  const size = y.map((_, i) => (y.length <= MOST_MARKED || alone(i) ? 5 : 0)), isMarked = size.some(Boolean);
  return {
    x, y, name: plain(title), mode: isMarked ? "lines+markers" : "lines",
    marker: { size: isMarked ? size : 0, opacity: 1, line: { width: 0 } },
    line: { color: COLOURS[n % COLOURS.length], dash: DASHES[n % DASHES.length], width: 1.8 },
  };
}

/** Where the ticks are named, the pointer must be told a point's time in words too. */
export const withStamps = (line, stamp) => ({ ...line, text: line.x.map(stamp), hovertemplate: "%{y:.7~g}<br>%{text}" });

/** Groups the lines that can share a scale. One that is always many times another would look flat beside it. */
export function bySize(lines) {
  const sized = lines.map((line) => {
    const sizes = line.y.filter((value) => value !== null).map(Math.abs);
    return { line, least: Math.min(...sizes), most: Math.max(...sizes) };
  });
  const groups = [];
  for (const each of sized.filter(({ most }) => most >= 0).sort((a, b) => b.most - a.most)) {
    const group = groups.at(-1);
    if (group && Math.min(...group.map(({ least }) => least)) <= FAR_APART * each.most) group.push(each);
    else groups.push([each]);
  }
  const placeOf = (line) => Math.max(groups.findIndex((group) => group.some((each) => each.line === line)), 0);
  return (groups.length ? groups : [[]]).map((_, n) => lines.filter((line) => placeOf(line) === n));
}

export const panelName = (n) => `y${n ? n + 1 : ""}`;

export const inPanels = (lines, groups) =>
  groups.flatMap((group, n) => group.map((line) => ({ ...trace(line, lines.indexOf(line)), yaxis: panelName(n) })));

/** Stacks the y axes over one x axis, the first at the top. */
export function panels(xaxis, yaxes) {
  const count = yaxes.length, gap = 0.16 / count, layout = { xaxis: { ...xaxis, anchor: panelName(count - 1) } };
  yaxes.forEach((yaxis, n) => {
    const top = 1 - (n * (1 + gap)) / count, bottom = Math.max(top - (1 + gap) / count + gap, 0);
    layout[panelName(n).replace("y", "yaxis")] = { ...yaxis, domain: [bottom, top] };
  });
  return layout;
}

/** `onZoom` is given the new range of the x axis, or null for all of it. */
export async function draw(element, data, layout, onZoom) {
  const Plotly = await library();
  if (!element.isConnected) return;
  const isNew = !element.layout;
  element.onZoom = onZoom;
  await Plotly.react(element, data, {
    margin: { l: 10, r: 12, t: 8, b: 10 },
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: "#16202b" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    showlegend: data.filter((each) => each.showlegend !== false).length > 1,
    hovermode: "x",
    // A chart that is drawn again keeps the tool that was chosen.
    dragmode: element.layout?.dragmode,
    ...layout,
  }, CONFIG);
  if (isNew)
    element.on("plotly_relayout", (change) => {
      const keys = Object.keys(change).join();
      if (/xaxis\.(auto)?range/.test(keys)) element.onZoom?.(change["xaxis.autorange"] ? null : element.layout.xaxis.range);
    });
}

export function release(page) {
  for (const element of page.querySelectorAll(".js-plotly-plot")) window.Plotly.purge(element);
}
