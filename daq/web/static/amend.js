// Corrects a stored run. What is left as it is, is not sent.

import { LONG_MS, changed, explain, get, operator, post, runLink, runPath } from "./api.js";
import { card, folded, h, labelled, toast } from "./dom.js";
import { SPECIMEN_DETAILS, detailSet, fieldSet, focusProblem, ignoreEnter } from "./forms.js";

export async function amendPage(_, [run]) {
  const path = `${runPath(run)}/amendments`, now = await get(path);
  const details = detailSet(now.detail_fields, now.details, SPECIMEN_DETAILS);
  const setOf = (specs) => fieldSet(specs.map((spec) => ({ ...spec, usual: "now" })));
  const isNear = (spec) => !spec.unconfirmed && !spec.name.includes(".");
  const byProduct = (a, b) => (b.name === "product") - (a.name === "product");
  const groups = [
    ["Inputs", now.inputs.filter(isNear).sort(byProduct)],
    ["Measured values", now.inputs.filter((spec) => spec.name.includes("."))],
    ["Observations and answers", now.entries],
    ["Rules not confirmed against the standard's text", now.inputs.filter((spec) => spec.unconfirmed && !spec.name.includes("."))],
  ].filter(([, specs]) => specs.length).map(([title, specs]) => ({ title, set: setOf(specs) }));

  const channel = h("select", h("option", { value: "" }), Object.entries(now.channels).map(([value, title]) => h("option", { value }, title)));
  const [start, length] = ["12m30s", "15s"].map((placeholder) => h("input", { placeholder, autocomplete: "off" }));
  const detached = now.attachments.map((file) => h("input", { type: "checkbox", value: file.id }));
  const revert = h("select", h("option", { value: "" }), Array.from({ length: now.revision }, (_, n) => h("option", n)));
  const reason = h("input", { maxlength: 2000, autocomplete: "off" });
  const problems = h("p.problems", { role: "alert" }), button = h("button.primary", "Store the amendment");

  async function onsubmit(event) {
    event.preventDefault();
    const values = groups.map(({ set }) => set.read()), stretch = [channel, start, length].map((box) => box.value.trim());
    problems.textContent = values.includes(null) ? "Mend the fields that are marked ✕."
      : stretch.some(Boolean) && !stretch.every(Boolean) ? "A stretch needs its channel, its start and its length."
      : reason.value.trim() ? "" : "Say why. The reason is kept, and reports print it.";
    if (problems.textContent) return values.includes(null) ? focusProblem(form) : reason.focus();
    const by = await operator();
    if (!by) return;
    const body = {
      by, reason: reason.value, settings: Object.assign({ report: details.changes() }, ...values),
      exclude: stretch[0] ? [`${stretch[0]}@${stretch[1]}+${stretch[2]}`] : [],
      detach: detached.filter((box) => box.checked).map((box) => box.value), revert: revert.value ? +revert.value : null,
    };
    button.disabled = true;
    try {
      const { revision, affected } = await post(path, body, LONG_MS);
      toast([`Stored as revision ${revision}.`, ...affected.reports.map(({ number }) => `Report ${number} is now flagged.`)].join("\n"));
      changed(runLink(now.run));
    } catch (error) {
      problems.textContent = explain(error).replaceAll("--set ", "");
    }
    button.disabled = false;
  }

  const form = h("form.stack", { onsubmit, onkeydown: ignoreEnter, novalidate: true },
    h("h1", "Amend: ", h("a", { href: runLink(now.run) }, now.title)),
    h("p.muted", "Type only what is to change; the values in grey are those that hold now. With no change, the result is "
      + "computed again from the scans. The original stays on record."),
    card("Customer and specimen", details.element),
    groups.map(({ title, set }) => folded(title, set.element)),
    Object.keys(now.channels).length > 0 && folded("Leave out a stretch of readings", h(".fields",
      labelled("Channel", channel), labelled("From, since the run's start", start), labelled("Length", length))),
    detached.length > 0 && folded("Take off an attachment",
      h(".stack", now.attachments.map((file, n) => h("label", detached[n], " ", file.caption || file.name)))),
    now.revision > 0 && folded("Go back to an earlier revision", h(".fields", labelled("Revision; 0 is the original", revert))),
    h(".card.submit.stack", problems, labelled("Reason", reason), h("", button)));
  return { title: "Amend", simulated: now.simulated, element: form };
}
