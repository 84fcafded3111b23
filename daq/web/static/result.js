// A run that is over, and a series of them.

import { act, download, get, runLink, runPath } from "./api.js";
import { figureCard, histogram, release, runCharts } from "./charts.js";
import { block, card, facts, fill, h, labelled, logLines, table, tag, toast, verdictTag, when } from "./dom.js";

const FIRST_DETAILS = ["customer", "item"];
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

/** The details that are typed stay in this browser, for the next copy of the same report. */
function reportForm(details, key, address) {
  const kept = JSON.parse(localStorage.getItem(key) ?? "{}");
  const box = (name) => labelled(details[name], h("input", { name, maxlength: 2000, value: kept[name] }));
  function onsubmit(event) {
    event.preventDefault();
    const typed = [...new FormData(event.target)].filter(([, value]) => value);
    localStorage.setItem(key, JSON.stringify(Object.fromEntries(typed)));
    download(address(event.submitter.value, new URLSearchParams(typed)));
  }
  return card("Report", h("form.stack", { onsubmit },
    h(".fields", FIRST_DETAILS.map(box), labelled("Language", h("select", { name: "language" },
      h("option", { value: "en" }, "English"),
      h("option", { value: "pt", selected: kept.language === "pt" }, "Português")))),
    h("details", h("summary", "More details"),
      h(".fields", Object.keys(details).filter((name) => !FIRST_DETAILS.includes(name)).map(box))),
    h(".row", h("button.primary", { value: "pdf" }, "Download PDF"), h("button", { value: "html" }, "Download HTML"))));
}

function outcome(view) {
  return [
    view.results.length > 0 && card("Results", h(".results", view.results.map(block)), view.findings.map(block)),
    view.results.length === 0 && blocksCard("Findings", view.findings),
    blocksCard("Deviations and remarks", view.remarks),
    blocksCard("Checks", view.checks),
  ];
}

const curves = (view) => view.figures.length > 0 && h(".columns", view.figures.map(figureCard));
const inputs = (view) => view.inputs.length > 0 && h("details.card", h("summary", "Inputs and settings"), view.inputs.map(block));

function actions(view, path) {
  async function go(verb) {
    const answer = await act(`${path}/${verb}`);
    if (!answer) return;
    toast(verb === "resume" ? "Resumed." : "Replaying, as a new simulated run.");
    location.hash = runLink(answer.run);
    dispatchEvent(new Event("changed"));
  }
  return [
    view.resumable && h("button.primary", { onclick: () => go("resume") }, "Resume"),
    view.replayable && h("button", { onclick: () => go("replay") }, "Replay"),
  ];
}

export async function resultPage(_, [run]) {
  const path = runPath(run), view = await get(`${path}/view`), charts = runCharts(run);
  const elsewhere = view.verdict === "running";
  const safe = view.outputs.length > 0 && card("Outputs at the end", h(".outputs",
    view.outputs.map(({ title, safe }) => [h("span", title), safe ? tag("good", "shut off") : tag("bad", "MAY BE ON")])));
  const recorded = [charts.declared, charts.picking], isBare = view.figures.length === 0 && view.results.length === 0;
  let isDrawn = false, chartedAt = 0;
  return {
    title: view.title,
    simulated: view.simulated,
    element: [
      h(".row", h("h1", [view.position, view.title, view.product].filter(Boolean).join(" · ")),
        h(".grow", verdictTag(view.verdict)), actions(view, path)),
      h(".split",
        h(".stack",
          elsewhere ? h("p.verdict", "Another program is running this test; it can only be watched here.") : block(view.conclusion),
          outcome(view), isBare && recorded),
        h("aside.stack",
          view.verdict !== "valid" && safe,
          view.reportable && reportForm(view.details, `report ${run}`, (format, query) => `${path}/report.${format}?${query}`),
          card("Data", h(".row.small", Object.entries(EXPORTS).map(([format, label]) =>
            h("button", { onclick: () => download(`${path}/export.${format}`) }, label)))),
          card("Record", h(".small", facts([
            ["Run", view.run], ["Started", when(view.started_utc)], ["Operator", view.operator],
            ["Scans", view.scans], ["Hash", view.hash],
            ...(view.replay_of ? [["Replay of", h("a", { href: runLink(view.replay_of) }, view.replay_of)]] : []),
          ]))),
          view.verdict === "valid" && safe)),
      curves(view),
      budgets(view.budgets),
      !isBare && [h("h2", "As recorded"), recorded],
      card("Messages", h("ul.log", { tabindex: 0, "aria-label": "Messages" }, logLines(view.messages))),
      inputs(view),
    ],
    async update() {
      if (isDrawn || Date.now() - chartedAt < RENEW_MS) return;
      chartedAt = Date.now();
      isDrawn = (await charts.refresh()) && !elsewhere;
    },
  };
}

export async function seriesPage(_, runs) {
  const named = new URLSearchParams(runs.map((run) => ["run", run])), view = await get(`api/series?${named}`);
  return {
    title: view.title,
    simulated: view.simulated,
    element: [
      h("h1", view.title),
      h(".split",
        h(".stack", block(view.conclusion), outcome(view)),
        h("aside.stack",
          reportForm(view.details, `report ${runs}`, (format, query) => `api/series/report.${format}?${named}&${query}`),
          card("Specimens", h("ol", runs.map((run) => h("li", h("a", { href: runLink(run) }, run))))))),
      curves(view),
      budgets(view.budgets),
      inputs(view),
    ],
  };
}
