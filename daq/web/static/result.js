// A run that is over, and a series of them.

import { LONG_MS, act, changed, download, explain, get, runLink, runPath, upload } from "./api.js";
import { figureCard, histogram, release, runCharts } from "./charts.js";
import { ask, block, card, facts, fill, folded, h, labelled, logLines, runTitle, table, tag, toast, when } from "./dom.js";
import { fieldSet } from "./forms.js";
import { reportCard, stateTags } from "./reports.js";

const EXPORTS = { csv: "CSV", xlsx: "Excel", json: "JSON", zip: "Archive" };
const RENEW_MS = 2000;

const blocksCard = (title, blocks) => blocks.length > 0 && card(title, blocks.map(block));

function budgets(all) {
  if (!all.length) return null;
  const body = h(".columns.budget");
  const picker = h("select", { "aria-label": "Result", onchange: () => show() }, all.map(({ title }) => h("option", title)));
  function show() {
    const budget = all[picker.selectedIndex], { header, rows, right } = budget.table;
    const widest = Math.max(...budget.shares.map(Math.abs));
    const bar = (n) => h("span.bar", { style: `width: ${(100 * Math.abs(budget.shares[n])) / widest}%` });
    release(body);
    fill(body,
      table([...header, ""], rows.map((row, n) => [...row, bar(n)]), { right }),
      h("", histogram(budget), h("p.small", budget.text)));
  }
  const element = card(null, h(".row", h("h2", "Uncertainty budget of"), picker), body);
  show();
  return element;
}

function outcome(view) {
  const failed = view.checks.some((checks) => checks.flagged.length);
  const [brief, long] = ["facts", "table"].map((kind) => view.findings.filter((each) => each.kind === kind).map(block));
  return [
    view.results.length > 0 && card("Results", h(".results", view.results.map(block)), brief),
    view.results.length === 0 && blocksCard("Findings", view.findings),
    view.amendments.length > 0 && card("Amendments", h(".amendments", view.amendments.map(block))),
    blocksCard("Deviations and remarks", view.remarks),
    failed ? blocksCard("Checks", view.checks) : view.checks.length > 0 && folded("Checks", view.checks.map(block)),
    view.results.length > 0 && long.length > 0 && folded(`Tables: ${view.findings.flatMap((each) => each.caption ?? []).join("; ")}`, long),
  ];
}

const conclusion = (view) => [view.headlines.map(block), block(view.conclusion), view.warnings.map(block)];

const workings = (view) => [
  view.figures.length > 0 && h(".columns", view.figures.map(figureCard)),
  budgets(view.budgets),
  view.inputs.length > 0 && folded("Inputs and settings", view.inputs.map(block)),
];

/** A result that is not stored, beside the cards that say what can be done with it. */
export const unkeptResult = (view, ...aside) =>
  [h(".split", h(".stack", conclusion(view), outcome(view)), h("aside.stack", aside)), workings(view)];

const runList = (title, runs, list = "ul") => runs.length > 0 && card(title, h(list, runs.map((run) =>
  h("li", h("a", { href: runLink(run.run) }, run.specimen || runTitle(run)), " ", stateTags(run), h(".small", when(run.started_utc))))));

function actions(view, path, hasBench) {
  async function go(verb) {
    const answer = await act(`${path}/${verb}`);
    if (!answer) return;
    toast(verb === "resume" ? "Resumed." : "Replaying, as a new simulated run.");
    changed(runLink(answer.run));
  }
  return [
    hasBench && view.resumable && h("button.primary", { onclick: () => go("resume") }, "Resume"),
    view.amendable && h("a.button", { href: `#/amend/${encodeURIComponent(view.run)}` }, "Amend"),
    hasBench && view.replayable && h("button", { onclick: () => go("replay") }, "Replay"),
  ];
}

function attachments(view, path) {
  async function add() {
    const form = await ask("Attach a file", [
      labelled("Photograph or document, of 20 MiB at most", h("input", { type: "file", name: "file", required: true })),
      labelled("Caption", h("input", { name: "caption", maxlength: 200 })),
    ], "Attach");
    const file = form && await upload(form.get("file")).catch((error) => toast(explain(error), true));
    if (file && await act(`${path}/files`, { ...file, caption: form.get("caption") }, LONG_MS)) changed();
  }
  const shown = ({ id, name, caption, photograph }) => h("",
    photograph && h("img", { src: `${path}/files/${id}?preview=true`, alt: caption || name }),
    h("button.link.small", { onclick: () => download(`${path}/files/${id}`) }, caption || name));
  return (view.first_hand || view.attachments.length > 0) && card("Photographs and documents", h(".stack",
    view.attachments.length > 0 && h(".photographs", view.attachments.map(shown)),
    view.first_hand && h("", h("button", { onclick: add }, "Attach a file"))));
}

function record(view) {
  const revision = (n) => (n === view.revision ? h("b", n) : h("a", { href: `${runLink(view.run)}/${n}` }, n));
  const revisions = Array.from({ length: view.latest_revision + 1 }, (_, n) => [revision(n), " "]);
  return card("Record", h(".small", facts([
    ...Object.entries(view.stated).map(([key, text]) => [view.details[key], text]),
    ["Run", view.run], [view.is_kept ? "Kept" : "Started", when(view.started_utc)], ["Operator", view.operator],
    ...(view.is_kept ? [] : [["Scans", view.scans]]), ["Hash", view.hash],
    ...(view.latest_revision ? [["Revisions", revisions]] : []),
    ...(view.replay_of ? [["Replay of", h("a", { href: runLink(view.replay_of) }, view.replay_of)]] : []),
  ])), !view.first_hand && h("p.small", `This is a copy. Amend it, and issue its report, on ${view.host}.`));
}

export async function resultPage(state, [run, revision]) {
  const path = runPath(run), view = await get(`${path}/view${revision ? `?revision=${revision}` : ""}`), charts = runCharts(run);
  const elsewhere = view.verdict === "running";
  const safe = view.outputs.length > 0 && card("Outputs at the end", h(".outputs",
    view.outputs.map(({ title, safe }) => [h("span", title), safe ? tag("good", "shut off") : tag("bad", "MAY BE ON")])));
  const isUrgent = view.verdict !== "valid" || view.outputs.some((output) => !output.safe);
  const recorded = h(".stack", charts.declared, charts.picking);
  const isBare = !view.is_kept && view.figures.length === 0 && view.results.length === 0;
  const exports = Object.entries(EXPORTS).filter(([format]) => !view.is_kept || format !== "csv");
  let isWanted = isBare, isDrawn = false, chartedAt = 0;
  return {
    title: view.title,
    simulated: view.simulated,
    element: [
      h(".row", h("h1", runTitle(view)), h(".grow.row", stateTags(view)), actions(view, path, state.bench !== null)),
      view.revision < view.latest_revision &&
        h("p.caution", `This is revision ${view.revision}, which no longer holds. `, h("a", { href: runLink(view.run) }, "Show the latest")),
      h(".split",
        h(".stack",
          elsewhere ? h("p.verdict", "Another program is running this test; it can only be watched here.") : conclusion(view),
          runList("These runs still use its calibration as it was; amend each to bring it up to date", view.users),
          outcome(view), isBare && recorded, workings(view),
          !isBare && !view.is_kept && folded("As recorded", [recorded, !isUrgent && safe], () => (isWanted = true)),
          !view.is_kept && h("details.card", { open: isBare }, h("summary", "Messages"),
            h("ul.log", { tabindex: 0, "aria-label": "Messages" }, logLines(view.messages)))),
        h("aside.stack",
          isUrgent && safe,
          view.reportable && reportCard(view, (format, query) => `${path}/report.${format}?${query}`),
          runList("Specimens", view.specimens, "ol"), runList("Part of", view.series),
          attachments(view, path),
          card("Data", h(".row.small", exports.map(([format, label]) =>
            h("button", { onclick: () => download(`${path}/export.${format}`) }, label)))),
          record(view))),
    ],
    async update() {
      if (!isWanted || isDrawn || Date.now() - chartedAt < RENEW_MS) return;
      chartedAt = Date.now();
      isDrawn = (await charts.refresh()) && !elsewhere;
    },
  };
}

export async function seriesPage(_, runs) {
  const named = (inputs) => new URLSearchParams([
    ...runs.map((run) => ["run", run]), ...Object.entries(inputs).map(([key, value]) => ["set", `${key}=${value}`])]);
  const first = await get(`api/series?${named({})}`), set = fieldSet(first.fields), body = h(".stack");

  async function onsubmit(event) {
    event.preventDefault();
    const inputs = set.read();
    if (inputs) await get(`api/series?${named(inputs)}`).then((view) => show(view, inputs), (error) => toast(explain(error), true));
  }
  const rule = h("details.card", h("summary", "Decision rule and other settings"),
    h("form.stack", { onsubmit, novalidate: true }, set.element, h("", h("button", "Compute again"))));

  function show(view, inputs) {
    async function keep() {
      const kept = await act("api/series", { runs, inputs }, LONG_MS);
      if (kept) changed(runLink(kept.run));
    }
    release(body);
    fill(body, unkeptResult(view,
      view.first_hand && card(null, h("button.primary", { onclick: keep }, "Keep this series"),
        h("p.small", "Once it is kept, its report can be issued, and it follows any amendment of its runs.")),
      first.fields.length > 0 && rule,
      reportCard(view, (format, query) => `api/series/report.${format}?${named(inputs)}&${query}`),
      runList("Specimens", view.specimens, "ol")));
  }
  show(first, {});
  return { title: first.title, simulated: first.simulated, element: [h("h1", first.title), body] };
}
