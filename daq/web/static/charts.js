// Charts of results, and of a run as it was recorded.

import { card, fill, h, redraw } from "./dom.js";
import { logView } from "./log.js";
import { COLOURS, GREY, axis, bySize, draw, holder, inPanels, namedTicks, panels, plain, release, upright, withStamps } from "./plot.js";
import { clockAt, described, exportButtons, figuresTable, stretchOf } from "./stretch.js";

export { release };

/** A figure of a report. */
export function figureCard({ caption, x_title, y_title, lines, logarithmic, x_ticks }) {
  const element = holder(caption), scale = logarithmic && { type: "log", tickformat: "~g", minorloglabels: "complete" };
  const groups = bySize(lines), xaxis = axis(x_title, { ...scale, ...(x_ticks?.length && namedTicks(x_ticks)) });
  draw(element, inPanels(lines, groups), panels(xaxis, groups.map(() => axis(y_title))));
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

/** The range is the data's own: a guide may run far above them. */
function rangeOf(lines) {
  const values = lines.flatMap((line) => [line.min, line.max]).filter((value) => value !== null);
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 1];
  const margin = (high - low) * 0.08 || Math.abs(high) * 0.01 || 1;
  return { margin, range: [low - 1.5 * margin, high + margin] };
}

/** The test's own clock; but a stretch of a run of hours or days is easier to place by the clock on the wall. */
function timeAxis({ clock, zero_s, stretch }, lengthS, isZoomed) {
  const [step, unit] = timeScale(lengthS);
  if (isZoomed && step > 1 && stretch)
    return { step: 1, zeroS: 0, title: `Clock time (${stretch.zone})`, ticks: namedTicks(stretch.ticks), stamp: (timeS) => clockAt(stretch, timeS) };
  const zeroS = zero_s ?? 0, stamp = (timeS) => `${+((timeS - zeroS) / step).toFixed(1)} ${unit}`;
  return { step, zeroS, title: `${zero_s === null ? "Run time" : clock} (${unit})`, stamp };
}

function drawRun(element, { shows, guides }, state, aheadS) {
  const { chart, wanted } = state, untilS = Math.max(chart.until_s + aheadS, 60);
  const [fromS, toS] = wanted ? [wanted.from_s, wanted.to_s] : [0, untilS];
  const { step, zeroS, title, ticks, stamp } = timeAxis(chart, untilS, wanted !== null), placed = (timeS) => (timeS - zeroS) / step;
  const scaled = (line) => ({ ...line, x: line.x.map(placed) });
  const series = shows.map((name) => chart.series[name]).filter(Boolean).map(scaled);
  // Guides are for all the lines, which must then share their scale.
  const groups = guides.length ? [series] : bySize(series), { margin, range: [, top] } = rangeOf(groups[0]);
  const phaseLabels = chart.phases.flatMap(({ time_s, title }, n) => {
    const [beganS, endedS] = [Math.max(time_s, fromS), Math.min(chart.phases[n + 1]?.time_s ?? untilS, toS)];
    const pixels = ((endedS - beganS) / (toS - fromS)) * (element.clientWidth - 70);
    const place = pixels > 6 * title.length ? { y: 0, yanchor: "bottom" } : { y: 1, yanchor: "top", textangle: -90 };
    const look = { yref: "paper", showarrow: false, font: { size: 11, color: GREY } };
    return pixels < 14 ? [] : [{ x: placed((beganS + endedS) / 2), text: plain(title), ...place, ...look }];
  });
  const guideLabels = guides.flatMap((guide, n) => {
    // At different heights, as steep guides lie close together.
    const end = lastInView(guide, toS - 0.03 * (toS - fromS), top - margin * (0.6 + 1.2 * (guides.length - 1 - n)));
    const place = end && { x: placed(end[0]), y: end[1], bgcolor: "#fff", borderpad: 0 };
    return end ? [{ ...place, text: `<b>${plain(guide.title)}</b>`, showarrow: false }] : [];
  });
  const guideLook = { mode: "lines", line: { color: "#7d8a99", width: 1 }, showlegend: false, hoverinfo: "skip" };
  const yaxes = groups.map((group) => axis(group[0]?.unit ?? "", { range: rangeOf(group).range, fixedrange: true }));
  const onZoom = (ends) => state.show(ends && { from_s: zeroS + ends[0] * step, to_s: zeroS + ends[1] * step });
  const lines = inPanels(series, groups).map((line) => (ticks ? withStamps(line, stamp) : line));
  return draw(element, [...lines, ...guides.map(scaled).map(({ x, y }) => ({ x, y, ...guideLook }))], {
    ...panels(axis(title, { range: [fromS, toS].map(placed), ...ticks }), yaxes),
    hovermode: ticks ? "closest" : "x",
    shapes: chart.phases.slice(1).map((phase) => upright(placed(phase.time_s), "dot")),
    annotations: [...phaseLabels, ...guideLabels],
  }, onZoom);
}

/** The charts that a run's procedure declares, and one more of whatever the operator chooses. They zoom together. */
export function runCharts(run) {
  const declared = h(".columns"), chosen = h(".stack"), note = h("span.small", { role: "status" }), zoomed = h(".stack");
  const picker = h("select", { "aria-label": "Another chart" });
  const picking = h(".stack", h(".row", picker, note), chosen, zoomed);
  const state = stretchOf(run, paint);
  let aheadS = 0, isLaidOut = false, log;

  function layOut({ is_log, charts, series }) {
    const names = Object.entries(series);
    picking.hidden = is_log || !names.length;
    if (is_log) return fill(declared, (log = logView(state)).element);
    fill(declared, charts.map(({ title }) => card(title, holder(title))));
    fill(picker, h("option", "Chart another value…"), names.map(([value, { title }]) => h("option", { value }, title)));
    picker.selectedIndex = charts.length || !names.length ? 0 : 1;
    choose();
  }
  function choose() {
    const title = state.chart.series[picker.value]?.title;
    release(chosen);
    fill(chosen, title && card(title, holder(title)));
  }
  picker.onchange = () => { choose(); paint(); };

  function stretchCard(names) {
    const { stretch, series, until_s } = state.chart, { stamp } = timeAxis(state.chart, until_s + aheadS, true);
    return card("The stretch that is shown", h(".stack",
      h(".row.small", h("span.grow", described(state.chart, stamp)), stretch && exportButtons(state),
        h("button", { onclick: () => state.show(null) }, "Whole run")),
      stretch && figuresTable(names.map((name) => ({ label: series[name].title, line: series[name] })), stamp)));
  }
  function paint() {
    const { chart, wanted } = state;
    note.textContent = state.trouble || (wanted ? "" : "Drag across a chart to zoom in.");
    if (!chart) return null;
    if (!isLaidOut) layOut(chart);
    isLaidOut = true;
    if (log) return log.paint();
    const all = [...chart.charts, ...(picker.value in chart.series ? [{ shows: [picker.value], guides: [] }] : [])];
    const names = [...new Set(all.flatMap((each) => each.shows))].filter((name) => name in chart.series);
    redraw(zoomed, wanted && [wanted, names, chart.stretch?.scans, chart.read], (data) => data && stretchCard(names));
    const elements = [...declared.querySelectorAll(".chart"), ...chosen.querySelectorAll(".chart")];
    return Promise.all(all.map((each, n) => drawRun(elements[n], each, state, aheadS)));
  }
  function refresh(ahead = 0) {
    aheadS = ahead;
    return state.renew().catch(() => false);
  }
  return { declared, picking, refresh };
}
