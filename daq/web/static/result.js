// A run that is over, and a series of them.

import { LONG_MS, act, changed, download, explain, get, runLink, runPath, upload } from "./api.js";
import { release, runCharts } from "./charts.js";
import { ask, card, facts, fill, folded, h, labelled, logLines, runTitle, tabs, tag, toast, when } from "./dom.js";
import { fieldSet, refused } from "./forms.js";
import { amendments, answer, urgentPane, values, workings } from "./outcome.js";
import { reportCard, stateTags } from "./reports.js";

const EXPORTS = { csv: "CSV", xlsx: "Excel", json: "JSON", zip: "Archive" };
const RENEW_MS = 2000;

/** A result that is not stored, beside the cards that say what can be done with it. */
export const unkeptResult = (view, ...aside) =>
  h(".split", h(".stack", answer(view), values(view), tabs(workings(view), urgentPane(view))), h("aside.stack", aside));

const runList = (title, runs, list = "ul") => runs.length > 0 && card(title, h(`${list}.runs`, runs.map((run) =>
  h("li", h("a", { href: runLink(run.run), title: when(run.started_utc) }, (list === "ol" && run.specimen) || runTitle(run)), " ", stateTags(run)))));

function actions(view, path, state) {
  const hasBench = state.bench !== null, id = encodeURIComponent(view.run);
  const isOver = view.verdict !== "running" && !view.resumable, lacksResult = !view.values.length && view.replayable;
  async function go(verb) {
    const answer = await act(`${path}/${verb}`);
    if (!answer) return;
    toast(verb === "resume" ? "Resumed." : "Replaying, as a new simulated run.");
    changed(runLink(answer.run));
  }
  return [
    hasBench && view.resumable && h("button.primary", { onclick: () => go("resume") }, "Resume"),
    view.bench === state.bench && view.repeatable && isOver && h("a.button", { href: `#/start/${id}` }, "Next specimen"),
    view.has_series && view.verdict === "valid" && h("a.button", { href: `#/history/${encodeURIComponent(view.product || view.title)}` }, "Combine"),
    view.amendable && h("a.button", { href: `#/amend/${id}` }, lacksResult ? "Amend, or try for a result" : "Amend"),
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
    if (!file) return;
    toast(`Attaching ${file.name}…`);
    if (await act(`${path}/files`, { ...file, caption: form.get("caption") }, LONG_MS)) changed();
  }
  const shown = ({ id, name, caption, photograph }) => h("button.link.small", { onclick: () => download(`${path}/files/${id}`) },
    photograph && h("img", { src: `${path}/files/${id}?preview=true`, alt: caption || name }), caption || name);
  return (view.first_hand || view.attachments.length > 0) && card("Photographs and documents", h(".stack",
    view.attachments.length > 0 && h(".photographs", view.attachments.map(shown)),
    view.first_hand && h("", h("button", { onclick: add }, "Attach a file"))));
}

function record(view) {
  const revision = (n) => (n === view.revision ? h("b", n) : h("a", { href: `${runLink(view.run)}/${n}` }, n));
  const revisions = Array.from({ length: view.latest_revision + 1 }, (_, n) => [revision(n), " "]);
  return facts([
    ...Object.entries(view.stated).map(([key, text]) => [view.details[key], text]),
    ["Run", view.run], [view.is_kept ? "Kept" : "Started", when(view.started_utc)], ["Operator", view.operator],
    ...(view.is_kept ? [] : [["Bench", view.bench], ["Scans", view.scans]]), ["Hash", view.hash],
    ...(view.latest_revision ? [["Revisions", revisions]] : []),
    ...(view.replay_of ? [["Replay of", h("a", { href: runLink(view.replay_of) }, view.replay_of)]] : []),
  ]);
}

const outputs = (view) => view.outputs.length > 0 && card("Outputs at the end", h(".outputs",
  view.outputs.map(({ title, safe }) => [h("span", title), safe ? tag("good", "shut off") : tag("bad", "MAY BE ON")])));

export async function resultPage(state, [run, revision]) {
  const path = runPath(run), view = await get(`${path}/view${revision ? `?revision=${revision}` : ""}`), charts = runCharts(run);
  const elsewhere = view.verdict === "running";
  const isUrgent = view.verdict !== "valid" || view.outputs.some((output) => !output.safe);
  const recorded = h(".stack", charts.declared, charts.picking);
  const isBare = !view.is_kept && view.figures.length === 0 && view.values.length === 0;
  const exports = Object.entries(EXPORTS).filter(([format]) => !view.is_kept || format !== "csv");
  let isWanted = isBare, isDrawn = false, chartedAt = 0;

  async function update() {
    if (!isWanted || isDrawn || Date.now() - chartedAt < RENEW_MS) return;
    chartedAt = Date.now();
    isDrawn = (await charts.refresh()) && !elsewhere;
  }
  function asRecorded() {
    isWanted = true;
    update();
    return [recorded, !isUrgent && outputs(view)];
  }
  const messages = () => [h(".small", `Newest first. ${view.zero_s === null ? "Run time" : view.clock} is on the left.`),
    h("ul.log", { tabindex: 0, "aria-label": "Messages" }, logLines(view.messages))];
  const panes = [
    ...workings(view), !isBare && !view.is_kept && ["As recorded", asRecorded],
    !view.is_kept && ["Messages", messages], ["Record", () => record(view)],
  ];
  const about = [view.customer, view.job, when(view.started_utc), view.operator].filter(Boolean).join(" · ");
  return {
    title: runTitle(view),
    simulated: view.simulated,
    update,
    element: [
      h(".row.heading", h(".grow", h("h1", runTitle(view)), h(".tags", h("span.small", about), stateTags(view))), actions(view, path, state)),
      view.revision < view.latest_revision &&
        h("p.caution", `This is revision ${view.revision}, which no longer holds. `, h("a", { href: runLink(view.run) }, "Show the latest")),
      h(".split",
        h(".stack",
          elsewhere ? h("p.verdict", "Another program is running this test; it can only be watched here.") : answer(view),
          runList("These runs still use its calibration as it was; amend each to bring it up to date", view.users),
          values(view), isBare && recorded, amendments(view), tabs(panes, isBare ? "Messages" : urgentPane(view))),
        h("aside.stack",
          isUrgent && outputs(view),
          !view.first_hand && h("p.caution", `This is a copy. Amend it, and issue its report, on ${view.host}.`),
          view.reportable && reportCard(view, (format, query) => `${path}/report.${format}?${query}`),
          runList("Specimens", view.specimens, "ol"), runList("Part of", view.series),
          attachments(view, path),
          card("Data", h(".row.drafts", exports.map(([format, label]) =>
            h("button", { onclick: () => download(`${path}/export.${format}`) }, label)))))),
    ],
  };
}

export async function seriesPage(_, runs) {
  const named = (inputs) => new URLSearchParams([
    ...runs.map((run) => ["run", run]), ...Object.entries(inputs).map(([key, value]) => ["set", `${key}=${value}`])]);
  const first = await get(`api/series?${named({})}`), body = h(".series");
  const isOfTheRule = ({ name }) => ["decision_rule", "guard_band"].includes(name);
  const sets = [fieldSet(first.fields.filter(isOfTheRule)), fieldSet(first.fields.filter((spec) => !isOfTheRule(spec)))];
  const problems = h("p.problems", { role: "alert" }), band = sets[0].fields.get("guard_band")?.element;
  let asked = 0;

  /** Until it has been computed again, the result on the page is not that of the form, and cannot be kept. */
  async function compute() {
    const number = ++asked, rule = form.elements.decision_rule?.value;
    if (band) band.hidden = (rule === "unset" ? sets[0].fields.get("decision_rule").spec.default : rule) !== "guard-band";
    if (band?.hidden) form.elements.guard_band.value = "";
    body.setAttribute("aria-busy", "true");
    const typed = sets.map((set) => set.read()), inputs = Object.assign({}, ...typed);
    if (typed.includes(null)) return;
    const view = await get(`api/series?${named(inputs)}`).catch((error) => ({ error }));
    if (number !== asked) return;
    problems.textContent = view.error ? refused(explain(view.error), sets) : "";
    if (!view.error) show(view, inputs);
  }
  const form = h("form.stack.rule", { onchange: compute, onsubmit: (event) => event.preventDefault(), novalidate: true },
    sets[0].fields.size > 0 && card(null, sets[0].element), problems, sets[1].fields.size > 0 && folded("Other settings", sets[1].element));
  if (band) band.hidden = sets[0].fields.get("decision_rule").spec.default !== "guard-band";

  function show(view, inputs) {
    async function keep({ target }) {
      if (body.hasAttribute("aria-busy")) return;
      target.disabled = true;
      const kept = await act("api/series", { runs, inputs }, LONG_MS);
      target.disabled = false;
      if (kept) changed(runLink(kept.run));
    }
    const focused = form.contains(document.activeElement) && document.activeElement;
    body.removeAttribute("aria-busy");
    release(body);
    fill(body, unkeptResult(view, form,
      view.first_hand && card(null, h(".stack", h("button.primary", { onclick: keep }, "Keep this series"),
        h(".small", "Its report can then be issued, and it follows any amendment of its runs."))),
      runList("Specimens", view.specimens, "ol"),
      reportCard(view, (format, query) => `api/series/report.${format}?${named(inputs)}&${query}`)));
    if (focused) focused.focus();
  }
  show(first, {});
  return { title: first.title, simulated: first.simulated, element: [h(".row", h("h1", runTitle(first)), tag("warn", "not kept")), body] };
}
