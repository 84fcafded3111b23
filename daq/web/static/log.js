// Any stretch of a log, going or stored: its channels against the clock, their figures, its alarms, its report and its data.

import { download } from "./api.js";
import { card, duration, h, redraw, table } from "./dom.js";
import { axis, bySize, draw, holder, inPanels, namedTicks, panelName, panels, withStamps } from "./plot.js";
import { clockAt, clockText, described, exportButtons, figuresTable } from "./stretch.js";

const LATEST = { "Last hour": 3600, "Last day": 86400, "Last week": 7 * 86400 };
const FIRST_CHOSEN = 4, RED = "#a51818";

const limitsText = ([low, high]) =>
  low !== null && high !== null ? `${low} to ${high}` : high !== null ? `≤ ${high}` : low !== null ? `≥ ${low}` : "";

function drawLog(element, { series, stretch }, chosen, range, onZoom) {
  const names = Object.keys(series), lines = names.filter((name) => chosen.has(name)).map((name) => ({ name, ...series[name] }));
  const units = [...new Set(lines.map((line) => line.unit))];
  const groups = units.length ? units.flatMap((unit) => bySize(lines.filter((line) => line.unit === unit))) : [[]];
  const data = inPanels(lines, groups).map((line) => withStamps(line, (timeS) => clockAt(stretch, timeS)));
  const limits = groups.flatMap((group, n) => group.flatMap(({ name, min, max }) =>
    // A limit that is far away would flatten the line.
    (stretch?.channels[name]?.limits ?? []).filter((y) => y !== null && min !== null && Math.abs(y - (min + max) / 2) <= 2 * (max - min))
      .map((y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, yref: panelName(n), y0: y, y1: y, line: { color: RED, width: 1, dash: "dash" } }))));
  const alarms = (stretch?.alarms ?? []).map(({ from_s, to_s }) => ({
    type: "rect", x0: from_s, x1: to_s ?? range[1], yref: "paper", y0: 0, y1: 1, layer: "below",
    fillcolor: "#fbe3e3", line: { color: "#f0bcbc", width: 1 },
  }));
  const height = Math.max(290, 70 + 125 * groups.length);
  element.style.height = `${height}px`;
  const xaxis = axis(stretch ? `Clock time (${stretch.zone})` : "", { range, ...namedTicks(stretch?.ticks ?? []) });
  const yaxes = groups.map((group) => axis(group[0]?.unit ?? "", { fixedrange: true }));
  return draw(element, data, { ...panels(xaxis, yaxes), height, showlegend: true, hovermode: "closest", shapes: [...alarms, ...limits] }, onZoom);
}

function alarmsTable({ alarms, earlier_alarms, gaps }, show) {
  const around = (fromS, toS) => {
    const marginS = Math.max((toS - fromS) / 2, 300);
    return h("button.link", { onclick: () => show({ from_s: fromS - marginS, to_s: toS + marginS }) }, "Show");
  };
  const time = (utc) => h("span.nowrap", clockText(utc));
  const rows = [
    ...alarms.map(({ text, from_s, to_s, from_utc, to_utc }) => [from_s, time(from_utc),
      to_s === null ? "not ended" : to_s > from_s && time(to_utc), to_s > from_s && duration(to_s - from_s), text, around(from_s, to_s ?? from_s)]),
    ...gaps.map(({ to_s, to_utc, length_s }) => [to_s - length_s, time(new Date(to_utc) - 1000 * length_s),
      time(to_utc), duration(length_s), "Nothing was recorded", around(to_s - length_s, to_s)]),
  ].sort(([a], [b]) => b - a).map((row) => row.slice(1));
  if (!rows.length) return h("p.muted", "None in this stretch.");
  return [
    table(["From", "Until", "Lasted", "What", ""], rows, { right: [2] }),
    earlier_alarms > 0 && h("p.small", `There are ${earlier_alarms} earlier ones; show an earlier stretch, or read its report.`),
  ];
}

/** `state` is from `stretchOf`. Call `paint` whenever its chart is new. */
export function logView(state) {
  const element = holder("the log"), status = h("p.small", { role: "status" }), [figures, alarms] = [h(""), h("")];
  const moment = (label) => h("input", { type: "datetime-local", step: 1, required: true, "aria-label": label, oninput: () => (isTyped = true) });
  const [from, to] = [moment("From"), moment("To")];
  const language = h("select", { "aria-label": "Language" }, h("option", { value: "en" }, "English"), h("option", { value: "pt" }, "Português"));
  const chosen = new Set();
  let isTyped = false, isChosen = false;

  function show(wanted) {
    isTyped = false;
    return state.show(wanted);
  }
  function range() {
    const { wanted, chart: { stretch } } = state;
    if (wanted?.to_s !== undefined) return [wanted.from_s, wanted.to_s];
    return stretch ? [stretch.from_s, Math.max(stretch.to_s, stretch.from_s + 1)] : [0, Math.max(state.chart.until_s, 1)];
  }
  /** The new ends, as shares of the present stretch. It slides back into the log where it would leave it. */
  const move = (first, last) => () => {
    const [low, high] = range(), lengthS = (last - first) * (high - low), untilS = state.chart.until_s;
    const fromS = Math.max(Math.min(low + first * (high - low), untilS - lengthS), 0);
    show(lengthS >= untilS ? null : { from_s: fromS, to_s: fromS + lengthS });
  };
  function onsubmit(event) {
    event.preventDefault();
    const [early, late] = [from, to].map((box) => new Date(box.value).toISOString()).sort();
    show({ from: early, to: late });
  }
  const report = (format) => () => download(state.address(`report.${format}`, { language: language.value, zone: state.zone }));
  const files = h(".row",
    h("span.small", "Report:"), language,
    h("button", { "aria-label": "Report as PDF", onclick: report("pdf") }, "PDF"),
    h("button", { "aria-label": "Report as HTML", onclick: report("html") }, "HTML"),
    h("span.small", "Data:"), exportButtons(state));
  const latest = Object.entries(LATEST).map(([label, lastS]) => [lastS, h("button", { onclick: () => show({ lastS }) }, label)]);

  function choice(name, title) {
    const onchange = ({ target }) => {
      chosen[target.checked ? "add" : "delete"](name);
      paintChart();
    };
    return h("label.nowrap", h("input", { type: "checkbox", checked: chosen.has(name), "data-name": name, onchange }), " ", title);
  }
  const paintChart = () => drawLog(element, state.chart, chosen, range(), (ends) => show(ends && { from_s: ends[0], to_s: ends[1] }));

  function paint() {
    const { series, stretch, until_s } = state.chart, limitsOf = (name) => stretch?.channels[name]?.limits ?? [null, null];
    const read = Object.keys(series).filter((name) => series[name].min !== null);
    if (!isChosen && read.length) {
      const limited = read.filter((name) => limitsText(limitsOf(name)));
      for (const name of [...new Set([...limited, ...read])].slice(0, FIRST_CHOSEN)) chosen.add(name);
      isChosen = true;
    }
    status.textContent = `${described(state.chart)} ${state.trouble || "Drag across the chart to zoom in."}`;
    if (stretch && !isTyped && ![from, to].includes(document.activeElement))
      [from.value, to.value] = [stretch.from_utc, stretch.to_utc].map((utc) => clockText(utc).replace(" ", "T"));
    for (const [lastS, button] of latest) button.hidden = lastS >= until_s;
    files.hidden = !stretch;
    const rows = Object.entries(series).map(([name, { x, y, ...line }]) =>
      ({ name, line, extra: limitsText(limitsOf(name)), isFlagged: stretch?.beyond.includes(name) }));
    const focused = figures.contains(document.activeElement) && document.activeElement.dataset.name;
    const labelled = (row) => ({ ...row, label: choice(row.name, row.line.title) });
    redraw(figures, rows, () => figuresTable(rows.map(labelled), (timeS) => clockAt(stretch, timeS), rows.some((row) => row.extra) && "Limits"));
    if (focused) [...figures.querySelectorAll("input")].find((box) => box.dataset.name === focused).focus({ preventScroll: true });
    redraw(alarms, [stretch?.alarms, stretch?.gaps], () => alarmsTable(stretch ?? { alarms: [], gaps: [] }, show));
    return paintChart();
  }

  return {
    paint,
    element: h(".stack",
      card(null, h(".stack",
        h(".row.small",
          h("button", { onclick: () => show(null) }, "Whole log"), latest.map(([, button]) => button),
          h("button", { onclick: move(-0.5, 0.5) }, "Earlier"), h("button", { onclick: move(0.5, 1.5) }, "Later"),
          h("button", { onclick: move(-1, 2) }, "Zoom out"),
          h("form.row", { onsubmit }, from, "to", to, h("button", "Show"))),
        h("", element, status), figures, files)),
      card("Alarms and gaps", alarms)),
  };
}
