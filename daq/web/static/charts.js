// Charts. Lines differ in their dashes as well as in colour.

import { card, fill, h } from "./dom.js";
import { get, runPath } from "./api.js";

const COLOURS = ["#0b5394", "#c2410c", "#15803d", "#7e22ce", "#475569", "#a16207"];
const DASHES = ["solid", "6px,3px", "2px,2px", "9px,3px,2px,3px", "4px,4px"];
const GREY = "#4b5a6b";
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "autosize",
  // Named one by one: the library's own choice has a button that sends the chart to its maker.
  modeBarButtons: [["zoom2d", "pan2d", "autoScale2d"]],
};

let loading;

function library() {
  loading ??= new Promise((onload, onerror) =>
    document.head.append(h("script", { src: "static/plotly.js", onload, onerror })));
  return loading.then(() => window.Plotly, (error) => { loading = undefined; throw error; });
}

/** The library reads tags in its text. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function axis(title, more) {
  const look = { gridcolor: "#e3e8ee", linecolor: GREY, showline: true, zeroline: false, automargin: true };
  return { title: { text: plain(title), standoff: 6 }, exponentformat: "power", minexponent: 5, ...look, ...more };
}

function trace({ title, x, y }, n) {
  // A point between two gaps has no line, and may be the very spike.
  const alone = (i) => y[i] !== null && (y[i - 1] ?? null) === null && (y[i + 1] ?? null) === null;
  const size = y.map((_, i) => (y.length <= 30 || alone(i) ? 5 : 0));
  return {
    x, y, name: plain(title), mode: size.some(Boolean) ? "lines+markers" : "lines",
    marker: { size, opacity: 1, line: { width: 0 } },
    line: { color: COLOURS[n % COLOURS.length], dash: DASHES[n % DASHES.length], width: 1.8 },
  };
}

async function draw(element, data, layout) {
  const Plotly = await library();
  if (!element.isConnected) return;
  const isNew = !element.layout;
  // A live chart must not undo the operator's zoom.
  for (const name of element.zoomed ? ["xaxis", "yaxis"] : [])
    layout[name].range = element.layout[name].range;
  await Plotly.react(element, data, {
    margin: { l: 10, r: 12, t: 8, b: 10 },
    font: { family: getComputedStyle(element).fontFamily, size: 12, color: "#16202b" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    showlegend: data.filter((each) => each.showlegend !== false).length > 1,
    hovermode: "x",
    ...layout,
  }, CONFIG);
  if (isNew)
    element.on("plotly_relayout", (change) => {
      const keys = Object.keys(change).join();
      if (keys.includes("range")) element.zoomed = !keys.includes("autorange");
    });
}

export function release(page) {
  for (const element of page.querySelectorAll(".js-plotly-plot")) window.Plotly.purge(element);
}

const holder = (label) => h(".chart", { role: "img", "aria-label": `Chart: ${label}` });

/** A figure of a report. */
export function figureCard({ caption, x_title, y_title, lines, logarithmic }) {
  const element = holder(caption), scale = logarithmic && { type: "log", tickformat: "~g", minorloglabels: "complete" };
  draw(element, lines.map(trace), { xaxis: axis(x_title, scale), yaxis: axis(y_title) });
  return card(caption, element);
}

export function histogram({ title, unit, value, interval, histogram: { from, to, counts } }) {
  const element = holder(`Monte Carlo trials of ${title}`), width = (to - from) / counts.length;
  const x = counts.map((_, n) => from + (n + 0.5) * width);
  const marks = [[interval[0], "95 % from", "dash"], [value, "value", "solid"], [interval[1], "to", "dash"]];
  draw(element, [{ type: "bar", x, y: counts, name: "Trials", marker: { color: "#8fb4d9" } }], {
    xaxis: axis(unit ? `${title} (${unit})` : title), yaxis: axis("Monte Carlo trials"), bargap: 0.05,
    margin: { l: 10, r: 12, t: 22, b: 10 },
    shapes: marks.map(([at, , dash]) => upright(at, dash)),
    annotations: marks.map(([at, text]) => ({ x: at, y: 1, yref: "paper", yanchor: "bottom", text, showarrow: false })),
  });
  return element;
}

/** Its points, with the limits across them. One that breaks a rule is a diamond, and one that is not valid is hollow. */
export function controlChart({ title, unit, points, centre, lower, upper, rules }) {
  const element = holder(`Control chart of ${title}`), x = points.map((_, n) => n + 1);
  const levels = centre === null ? [] : [[lower, "lower limit", "dash"], [centre, "centre", "solid"], [upper, "upper limit", "dash"]];
  const marker = {
    size: points.map((p) => (p.signals.length ? 12 : 7)),
    color: points.map((p) => (p.signals.length ? "#a51818" : COLOURS[0])),
    symbol: points.map((p) => (p.signals.length ? "diamond" : "circle") + (p.valid ? "" : "-open")),
  };
  const text = points.map((p) => plain([p.utc.slice(0, 10), ...p.signals.map((name) => rules[name])].join("; ")));
  const every = Math.ceil(points.length / 8), ticked = (_, n) => n % every === 0;
  draw(element, [{ x, y: points.map((p) => p.value), text, name: "", mode: "lines+markers", marker, line: { color: COLOURS[0], width: 1.2 } }], {
    xaxis: axis("Runs, in order", { tickvals: x.filter(ticked), ticktext: points.filter(ticked).map((p) => p.utc.slice(0, 10)) }),
    yaxis: axis(unit), hovermode: "closest", margin: { l: 10, r: 76, t: 8, b: 10 },
    shapes: levels.map(([y, , dash]) => ({ type: "line", x0: 0, x1: 1, xref: "paper", y0: y, y1: y, line: { color: GREY, width: 1, dash } })),
    annotations: levels.map(([y, text]) => ({ x: 1, xref: "paper", xanchor: "left", y, text, showarrow: false })),
  });
  return element;
}

const upright = (x, dash) =>
  ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line: { color: GREY, width: 1, dash } });

export function timeScale(seconds) {
  if (seconds > 5 * 86400) return [86400, "d"];
  return seconds > 3 * 3600 ? [3600, "h"] : [1, "s"];
}

/** The end of the part of a guide that is in view, where its label goes. */
function lastInView({ x, y }, right, top) {
  let end = null;
  for (let n = 1; n < x.length; n++)
    for (let step = 0; step <= 1000; step++) {
      const at = [x, y].map((values) => values[n - 1] + ((values[n] - values[n - 1]) * step) / 1000);
      if (at[0] <= right && at[1] <= top) end = at;
    }
  return end;
}

function drawRun(element, { shows, guides }, chart, aheadS) {
  const series = shows.map((name) => chart.series[name]).filter(Boolean);
  const untilS = Math.max(chart.until_s + aheadS, 60), [step, unit] = timeScale(untilS);
  const scaled = (line) => ({ ...line, x: line.x.map((at) => at / step) });
  // The range is the data's own: a guide may run far above them.
  const values = series.flatMap((line) => line.y).filter((value) => value !== null);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const margin = (high - low) * 0.08 || Math.abs(high) * 0.01 || 1, top = high + margin;
  const phaseLabels = chart.phases.flatMap(({ time_s, title }, n) => {
    const spanS = (chart.phases[n + 1]?.time_s ?? untilS) - time_s;
    const pixels = (spanS / untilS) * (element.clientWidth - 70);
    const place = pixels > 6 * title.length ? { y: 0, yanchor: "bottom" } : { y: 1, yanchor: "top", textangle: -90 };
    const look = { yref: "paper", showarrow: false, font: { size: 11, color: GREY } };
    return pixels < 14 ? [] : [{ x: (time_s + spanS / 2) / step, text: plain(title), ...place, ...look }];
  });
  const guideLabels = guides.flatMap((guide, n) => {
    // At different heights, as steep guides lie close together.
    const end = lastInView(guide, 0.97 * untilS, top - margin * (0.6 + 1.2 * (guides.length - 1 - n)));
    const place = end && { x: end[0] / step, y: end[1], bgcolor: "#fff", borderpad: 0 };
    return end ? [{ ...place, text: `<b>${plain(guide.title)}</b>`, showarrow: false }] : [];
  });
  const guideLook = { mode: "lines", line: { color: "#7d8a99", width: 1 }, showlegend: false, hoverinfo: "skip" };
  return draw(element, [...series.map(scaled).map(trace), ...guides.map(scaled).map(({ x, y }) => ({ x, y, ...guideLook }))], {
    xaxis: axis(`Time since the start (${unit})`, { range: [0, untilS / step] }),
    yaxis: axis(series[0]?.unit ?? "", { range: [low - 1.5 * margin, top] }),
    shapes: chart.phases.slice(1).map((phase) => upright(phase.time_s / step, "dot")),
    annotations: [...phaseLabels, ...guideLabels],
  });
}

/** The charts that a run's procedure declares, and one more of whatever the operator chooses. */
export function runCharts(run) {
  const declared = h(".columns"), chosen = h(".stack"), note = h("span.small", { role: "status" });
  const picker = h("select", { "aria-label": "Another chart" });
  const picking = h(".stack", h(".row", picker, note), chosen);
  let chart, aheadS = 0, busy = false;

  const paint = () => {
    const extra = picker.value in chart.series ? [{ shows: [picker.value], guides: [] }] : [];
    const elements = [...declared.querySelectorAll(".chart"), ...chosen.querySelectorAll(".chart")];
    return Promise.all([...chart.charts, ...extra].map((each, n) => drawRun(elements[n], each, chart, aheadS)));
  };
  const choose = () => {
    const title = chart.series[picker.value]?.title;
    release(chosen);
    fill(chosen, title && card(title, holder(title)));
  };
  picker.onchange = () => { choose(); paint(); };

  async function refresh(ahead = 0) {
    if (busy) return false;
    busy = true;
    try {
      const isFirst = !chart;
      [chart, aheadS] = [await get(`${runPath(run)}/chart`, 30000), ahead];
      if (isFirst) {
        const names = Object.entries(chart.series);
        fill(declared, chart.charts.map(({ title }) => card(title, holder(title))));
        fill(picker, h("option", "Chart another value…"), names.map(([value, { title }]) => h("option", { value }, title)));
        picker.selectedIndex = chart.charts.length || !names.length ? 0 : 1;
        picking.hidden = !names.length;
        choose();
      }
      note.textContent = chart.read < 1
        ? `${Math.floor(100 * chart.read)} % of the journal is read. The rest is drawn from samples, which may miss a spike.`
        : "";
      await paint();
      return chart.read === 1;
    } catch {
      note.textContent = "The charts could not be renewed.";
      return false;
    } finally {
      busy = false;
    }
  }
  return { declared, picking, refresh };
}
