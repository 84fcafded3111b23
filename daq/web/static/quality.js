// The laboratory's own quality: what is due, control charts, capability and the calibration records.

import { act, changed, explain, get, runLink } from "./api.js";
import { controlChart, release } from "./charts.js";
import { ask, card, figure, fill, h, labelled, simulatedTag, table, tag } from "./dom.js";
import { reportLink } from "./reports.js";

function due(row) {
  const status = row.status === "never" ? tag("warn", "no record")
    : row.status === "overdue" ? tag("bad", row.days_left < 0 ? `OVERDUE by ${-row.days_left} d` : "OVERDUE by tests")
    : tag(row.status === "soon" ? "warn" : "good", `due in ${row.days_left} d`);
  return [[row.title, h(".small", row.source)], [status, h(".small", row.due), simulatedTag(row)]];
}

async function withdraw(record, title) {
  const form = await ask("Withdraw this calibration?", [
    h("p", `${title}: ${record.item}, of ${record.date}. No later test will use it. That cannot be undone.`),
    labelled("Reason", h("input", { name: "reason", required: true, maxlength: 2000 })),
  ], "Withdraw now", "danger");
  const done = form && await act(`api/calibrations/${encodeURIComponent(record.id)}/withdrawal`, { reason: form.get("reason") });
  if (!done) return;
  const { runs, reports } = done.affected;
  await ask("It is withdrawn", runs.length ? [h("p", "These stand on it, and are marked as outdated:"), h("ul",
    runs.map((run) => h("li", h("a", { href: runLink(run), target: "_blank" }, `Run ${run}`))),
    reports.map((item) => h("li", "Report ", reportLink(item))))] : h("p", "No run stands on it."), "Close");
  changed();
}

function recordRow(record, titles) {
  const title = titles[record.kind] ?? record.kind, run = /^run (.+)/.exec(record.source)?.[1];
  const values = Object.entries(record.values).map(([key, { value }]) => `${titles[key] ?? key} ${figure(value, 5)}`);
  return [
    [title, h(".small", values.join("; "))], record.item, h("span.nowrap", record.date),
    run ? h("a", { href: runLink(run) }, "Its run") : record.source,
    [tag({ current: "good", overdue: "bad" }[record.status] ?? "off", record.status), " ", simulatedTag(record),
      record.withdrawn && h(".small", `${record.withdrawn.by}: ${record.withdrawn.reason}`)],
    !record.withdrawn && h("button", { onclick: () => withdraw(record, title) }, "Withdraw"),
  ];
}

function trendParts(chart) {
  const shown = (value) => figure(value, 5), signalled = chart.points.filter((point) => point.signals.length).reverse();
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
  const drawn = h(".stack"), capability = h(".stack");
  const failed = (element) => (error) => fill(element, h("p.muted", explain(error)));

  function chart(query) {
    const asked = procedure.value;
    get(`api/trends/${asked}?${new URLSearchParams(query)}`).then((found) => {
      if (asked !== procedure.value) return;
      fill(name, Object.entries({ [found.name]: found.title, ...found.names }).map(([key, title]) => option(key, title, found.name)));
      fill(item, option("", ""), found.items.filter(Boolean).map((each) => option(each, each, found.item)));
      release(drawn);
      fill(drawn, trendParts(found));
    }, failed(drawn));
  }

  function choose() {
    const asked = procedure.value;
    fill(name);
    fill(item);
    chart({});
    get(`api/capability/${asked}`).then(({ table: [header, ...rows], runs, simulated }) => asked === procedure.value && fill(capability,
      table(header, rows, { right: [2, 3, 4, 5, 6, 7, 8] }),
      h(".small", `From ${runs} valid runs. Each row states the result with the largest U in its range. `, simulatedTag({ simulated }))), failed(capability));
  }
  choose();
  return [
    card("Control chart", h(".stack", h(".fields", labelled("Procedure", procedure), labelled("Figure", name), labelled("Bench or position", item)), drawn)),
    card("Uncertainty over the range", capability),
  ];
}

export async function qualityPage() {
  const { due: rows, records, titles, procedures } = await get("api/quality");
  return {
    title: "Quality",
    element: [
      h("h1", "Quality"),
      h(".split",
        h(".stack",
          procedures.length ? figures(procedures) : card("Control chart", h("p.muted", "No result is stored yet.")),
          card("Calibration records", records.length
            ? table(["Calibration", "Of", "Date", "Source", "Status", ""], records.map((record) => recordRow(record, titles)))
            : h("p.muted", "None is stored."))),
        h("aside.stack", card("Due", rows.length ? table(null, rows.map(due)) : h("p.muted", "Nothing is on record.")))),
    ],
  };
}
