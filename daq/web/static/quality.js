// The laboratory's own quality: what is due, control charts, capability and the calibration records.

import { act, changed, explain, get, runLink } from "./api.js";
import { controlChart, release } from "./charts.js";
import { ask, capital, card, figure, fill, h, labelled, simulatedTag, table, tabs, tag } from "./dom.js";
import { reportLink } from "./reports.js";

const days = (count) => (count === 1 ? "1 day" : `${count} days`);

function dueItem(row, bench) {
  const status = row.status === "never" ? tag("warn", "no record")
    : row.status === "overdue" ? tag("bad", row.days_left < 0 ? `OVERDUE by ${days(-row.days_left)}` : "OVERDUE")
    : tag(row.status === "soon" ? "warn" : "good", row.days_left ? `in ${days(row.days_left)}` : "today");
  const tests = row.tests_left === null ? "" : row.tests_left > 0 ? `, or after ${row.tests_left} more tests` : null;
  const title = bench && row.title.endsWith(`: ${bench}`) ? row.title.slice(0, -bench.length - 2) : row.title;
  return h("li", h("span", title), status,
    h(".small", row.due && (tests === null ? "It has served all the tests that it may" : `Due ${row.due}${tests}`),
      row.kind === "instrument" && row.source && ` · ${row.source}`, !bench && row.simulated && " (simulated)"));
}

/** What needs doing comes first, and what is in order is folded away. */
export function dueList(rows, bench = null) {
  const [later, pressing] = [true, false].map((wanted) => rows.filter((row) => (row.status === "current") === wanted));
  const list = (some) => h("ul.due", some.map((row) => dueItem(row, bench)));
  if (!rows.length) return h("p.muted", "Nothing is on record.");
  return h(".stack", pressing.length ? list(pressing) : h("", tag("good", "Nothing is due within 30 days")),
    later.length > 0 && h("details", h("summary", `In order: ${later.length}`), list(later)));
}

async function withdraw(record) {
  const form = await ask("Withdraw this calibration?", [
    h("p", `${record.title}: ${record.item}, of ${record.date}. No later test will use it. That cannot be undone.`),
    labelled("Reason", h("input", { name: "reason", required: true, maxlength: 2000 })),
  ], "Withdraw now", "danger");
  const done = form && await act(`api/calibrations/${encodeURIComponent(record.id)}/withdrawal`, { reason: form.get("reason") });
  if (!done) return;
  const { runs, reports } = done.affected;
  await ask("It is withdrawn", runs.length ? [h("p", "These stand on it, and are marked as outdated:"), h("ul",
    runs.map((run) => h("li", h("a", { href: runLink(run), target: "_blank" }, `Run ${run}`))),
    reports.map((item) => h("li", "Report ", reportLink(item))))] : h("p", "No run stands on it."), "Close", "told");
  changed();
}

function recordRow(record) {
  const run = /^run (.+)/.exec(record.source)?.[1];
  const values = record.shown.map(([title, value]) => `${title}: ${value}`);
  return [
    [run ? h("a", { href: runLink(run) }, record.title) : record.title, h(".small", [!run && record.source, ...values].filter(Boolean).join(" · "))],
    record.item, h("span.nowrap", record.date),
    [tag({ current: "good", overdue: "bad" }[record.status] ?? "off", record.status), " ", simulatedTag(record),
      record.withdrawn && h(".small", `${record.withdrawn.by}: ${record.withdrawn.reason}`)],
    !record.withdrawn && h("button.slight", { onclick: () => withdraw(record) }, "Withdraw"),
  ];
}

function trendParts(chart) {
  // Two digits of the scatter are all that mean anything.
  const places = chart.sigma ? Math.min(Math.max(1 - Math.floor(Math.log10(chart.sigma)), 0), 6) : null;
  const shown = (value) => (places === null ? figure(value, 4) : value.toFixed(places).replace("-", "−"));
  const signalled = chart.points.filter((point) => point.signals.length).reverse();
  const limits = chart.centre === null ? "Three valid points are needed for control limits."
    : `Centre ${shown(chart.centre)} ${chart.unit}; limits ${shown(chart.lower)} to ${shown(chart.upper)}, from the first `
      + `${chart.baseline} valid points${chart.provisional ? "; so few make them provisional" : ""}.`;
  const row = (point) => [point.run ? h("a", { href: runLink(point.run) }, point.utc.slice(0, 10)) : point.source,
    shown(point.value), point.signals.map((name) => chart.rules[name]).join("; ")];
  return [
    h(".row", chart.centre !== null && (chart.in_control ? tag("good", "in control") : tag("bad", "OUT OF CONTROL")), simulatedTag(chart),
      h("span.small", limits, chart.limit && ` The method's limit is ${chart.limit}.`)),
    controlChart(chart),
    signalled.length > 0 && table(["Run", "Value", "Signal"], signalled.map(row), { right: [1] }),
  ];
}

function figures(procedures) {
  const option = (value, text, chosen) => h("option", { value, selected: value === chosen }, text);
  const procedure = h("select", { onchange: choose }, procedures.map(({ name, title }) => option(name, title)));
  const [name, item] = [0, 1].map(() => h("select", { onchange: () => chart({ name: name.value, ...(item.value && { item: item.value }) }) }));
  const drawn = h(".stack"), ranges = h(".stack");
  let isTableWanted = false, asked = 0;

  async function chart(query) {
    const number = ++asked;
    const found = await get(`api/trends/${procedure.value}?${new URLSearchParams(query)}`).catch((error) => ({ error }));
    if (number !== asked) return;
    release(drawn);
    if (found.error) return fill(drawn, h("p.muted", capital(explain(found.error))));
    fill(name, Object.entries({ [found.name]: found.title, ...found.names }).map(([key, title]) => option(key, title, found.name)));
    fill(item, !found.item || !procedures[procedure.selectedIndex].calibrates ? option("", "All") : null,
      found.items.filter(Boolean).map((each) => option(each, each, found.item)));
    fill(drawn, trendParts(found));
  }

  function capability() {
    const { name: wanted, title } = procedures[procedure.selectedIndex];
    isTableWanted = true;
    get(`api/capability/${wanted}`).then((found) => capabilityParts(title, found), () => h("p.muted", "No valid result is stored."))
      .then((parts) => wanted === procedure.value && fill(ranges, parts));
    return ranges;
  }

  function choose() {
    fill(name);
    fill(item);
    release(drawn);
    fill(drawn, h("p.muted", "Loading…"));
    chart({});
    if (isTableWanted) capability();
  }
  choose();
  const picker = h(".fields.three", labelled("Procedure", procedure), labelled("Figure", name), labelled("Bench or position", item));
  return { picker, chart: drawn, capability };
}

const capabilityParts = (title, { table: [header, ...rows], runs, simulated }) => [
  table(header, rows, { right: [2, 3, 4, 5, 6, 7, 8], caption: title }),
  h(".small", `From ${runs} valid ${runs === 1 ? "run" : "runs"}. Each row states the result with the largest U in its range. `, simulatedTag({ simulated })),
];

export async function qualityPage() {
  const { due, records, procedures } = await get("api/quality");
  const { picker, chart, capability } = procedures.length ? figures(procedures) : {};
  const recordTable = () => (records.length
    ? table(["Calibration", "Of", "Date", "Status", ""], records.map(recordRow)) : h("p.muted", "None is stored."));
  return {
    title: "Quality",
    element: [
      h("h1", "Quality"),
      h(".split",
        h(".stack", card("Control chart", picker ? h(".stack", picker, chart) : h("p.muted", "No result is stored yet.")),
          tabs([["Calibration records", recordTable], picker && ["Uncertainty over the range", capability]])),
        h("aside.stack", card("Due", dueList(due)))),
    ],
  };
}
