// Drafts, the issuing of a report, and the register.

import { LONG_MS, act, changed, download, explain, get, knownName, runLink, runPath, setName } from "./api.js";
import { ask, card, fill, h, labelled, onPause, simulatedTag, table, tag, toast, verdictTag, when } from "./dom.js";
import { detailSet, ignoreEnter } from "./forms.js";

const PAGE = 100;

export const stateTags = (run) => [
  verdictTag(run.verdict),
  run.revision > 0 && tag("plain", `revision ${run.revision}`),
  run.outdated && tag("warn", "outdated"),
];

const pdfOf = (item) => download(`api/reports/${item.id}.pdf`);
const statusTag = ({ status }) => tag({ current: "good", flagged: "bad" }[status] ?? "off", status);

export const reportLink = (item) =>
  [h("button.link", { onclick: () => pdfOf(item) }, `${item.number}, revision ${item.revision}`), " ", statusTag(item)];

/** `address` gives that of a draft. A result that is not stored has drafts alone. */
export function reportCard(view, address) {
  const { authorised_by: _, ...labels } = view.details, issued = view.issued ?? [];
  const details = detailSet(labels, view.stated, ["customer"]), earlier = issued.find((item) => item.run === view.run);
  const language = h("select", { "aria-label": "Language" }, h("option", { value: "en" }, "English"),
    h("option", { value: "pt", selected: earlier?.language === "pt" }, "Português"));
  const draft = (format) => () => download(address(format, new URLSearchParams({ ...details.changes(), language: language.value })));

  async function issue() {
    const superseded = details.changes().number && details.changes().number !== earlier?.number ? null : earlier;
    const form = await ask("Issue the report?", [
      h("p", superseded
        ? `It will supersede ${superseded.number}, revision ${superseded.revision}.`
        : "It gets its number, and its PDF is kept in the register. That cannot be undone."),
      h("p", `Customer: ${details.read().customer ?? "not stated"}`),
      view.verdict !== "valid" && h("p.warning", "This result is not valid, and the report will say so."),
      view.warnings.length > 0 && h("p.caution", "The report will carry this result's warnings."),
      labelled("Authorised by", h("input", { name: "by", required: true, maxlength: 100, value: knownName() })),
      superseded && labelled("Why it is superseded", h("input", { name: "reason", maxlength: 2000,
        required: superseded.revisions[view.run] === view.revision, placeholder: view.revision ? "The amendment's reason" : "" })),
    ], "Issue");
    if (!form) return;
    if (!knownName()) setName(form.get("by"));
    const body = { by: form.get("by"), reason: form.get("reason") ?? "", language: language.value, details: details.changes() };
    toast("Issuing…");
    button.disabled = true;
    const item = await act(`${runPath(view.run)}/reports`, body, LONG_MS);
    button.disabled = false;
    if (!item) return;
    await pdfOf(item);
    changed();
  }

  const button = h("button.primary", { onclick: issue }, earlier ? "Issue a new revision" : "Issue the report");
  return card("Report", h(".stack", { onkeydown: ignoreEnter },
    issued.length > 0 && h("ul.issued", issued.map((item) => h("li", reportLink(item),
      item.status === "flagged" && item.flags.map((text) => h(".small", text))))),
    details.element,
    h(".row.drafts", language, h("button", { onclick: draft("pdf") }, "Draft PDF"), h("button", { onclick: draft("html") }, "HTML")),
    view.run && view.first_hand && button));
}

export function registerPage() {
  const list = h(""), box = h("input.grow", { type: "search", "aria-label": "Search", maxlength: 200, oninput: onPause(find),
    placeholder: "Search by number, customer, item, name, date or status" });
  let asked = 0;
  const row = (item) => [
    [reportLink(item), " ", simulatedTag(item), item.status === "flagged" && item.flags.map((text) => h(".small", text))],
    h("span.nowrap", when(item.utc)), item.by, item.customer,
    [h("a", { href: runLink(item.run) }, item.title), h(".small", item.item)],
    item.supersedes && [`Revision ${item.supersedes.revision}`, h(".small", item.reason)],
  ];

  async function find() {
    const number = ++asked;
    try {
      const items = await get(`api/reports?${new URLSearchParams({ search: box.value, limit: PAGE })}`);
      if (number !== asked) return;
      fill(list, items.length
        ? table(["Report", "Issued", "By", "Customer", "Of", "Supersedes"], items.map(row))
        : h("p.muted", box.value ? "No report matches." : "No report has been issued. Each result's page has the button."),
      items.length === PAGE && h("p.small", `These are the newest ${PAGE}; search for an older one.`));
    } catch (error) {
      fill(list, h("p.warning", explain(error)));
    }
  }
  find();
  return {
    title: "Reports",
    element: [h("h1", "Issued reports"), card(null, h(".stack", h(".row", box), list))],
    shown: () => box.focus(),
  };
}
