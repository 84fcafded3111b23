// Corrects a stored run. What is left as it is, is not sent.

import { LONG_MS, changed, explain, get, operator, post, runLink, runPath } from "./api.js";
import { card, folded, h, labelled, runTitle, toast } from "./dom.js";
import { SPECIMEN_DETAILS, detailSet, fieldSet, focusProblem, ignoreEnter, refused } from "./forms.js";

const GROUPS = {
  measured: "Observed and measured",
  entries: "Entries during the test",
  inputs: "Inputs and settings",
  rules: "Rules not confirmed against the standard's text",
};

const groupOf = (spec) => (spec.name === "product" ? "product" : spec.measured || spec.name.includes(".") ? "measured"
  : spec.unconfirmed ? "rules" : "inputs");

/** Of a time as the messages show it: 501, 501 s, 1:02:03 or 2d 1:02:03. */
function seconds(text) {
  const [, sign, days = 0, time] = /^([-−]?)(?:(\d+) ?d )?(\d+(?:[.,]\d+)?|\d+:\d\d:\d\d) ?s?$/.exec(text) ?? [];
  const within = time?.replace(",", ".").split(":").reduce((sum, part) => 60 * sum + +part, 0);
  return (sign ? -1 : 1) * (86400 * days + within);
}

/** It is typed on the test's own clock, and sent in the run's time. `read` throws what is wrong. */
function stretchSet({ channels, clock, zero_s: zero }) {
  const channel = h("select", h("option", { value: "" }), Object.entries(channels).map(([value, title]) => h("option", { value }, title)));
  const isInSeconds = zero !== null && clock === "Test time", name = zero === null ? "run time" : clock.toLowerCase();
  const [from, to] = [0, 1].map(() => h("input", { placeholder: isInSeconds ? "seconds" : "h:mm:ss", autocomplete: "off" }));
  function read() {
    const typed = [channel, from, to].map((box) => box.value.trim()), [start, end] = typed.slice(1).map((text) => seconds(text) + (zero ?? 0));
    if (!typed.some(Boolean)) return [];
    if (!typed[0] || !(start >= 0 && end > start))
      throw new Error(`A stretch needs its channel, and a start and a later end within the run, such as ${isInSeconds ? "501" : "0:12:30"}.`);
    return [`${typed[0]}@${start.toFixed(3)}s+${(end - start).toFixed(3)}s`];
  }
  return { element: h(".fields", labelled("Channel", channel), labelled(`From (${name})`, from), labelled("Up to", to)), read };
}

/** Shows the fields whose label has the text, and those in which something is typed. */
function narrow(groups, text) {
  for (const { set, element } of groups) {
    const fields = [...set.fields.values()];
    for (const { spec, element: field } of fields) {
      const isTyped = !["", "unset"].includes(field.querySelector("input, select")?.value);
      field.hidden = !isTyped && !spec.label.toLowerCase().includes(text.trim().toLowerCase());
    }
    element.hidden = fields.every((field) => field.element.hidden);
    element.open ||= Boolean(text);
  }
}

export async function amendPage(_, [run]) {
  const path = `${runPath(run)}/amendments`, now = await get(path);
  const setOf = (specs) => fieldSet(specs.map((spec) => ({ ...spec, usual: "now" })));
  const specsOf = (group) => (group === "entries" ? now.entries : now.inputs.filter((spec) => groupOf(spec) === group));
  const product = setOf(specsOf("product")), stretch = stretchSet(now);
  const details = detailSet(now.detail_fields, now.details, SPECIMEN_DETAILS, h(".lead", [...product.element.children]));
  const groups = Object.entries(GROUPS).map(([group, title]) => ({ title, set: setOf(specsOf(group)) }))
    .filter(({ set }) => set.fields.size).map(({ title, set }) => ({ set, element: folded(title, set.element) }));
  const sets = [product, ...groups.map(({ set }) => set)];
  const finder = h("input.grow", { type: "search", "aria-label": "Find a value", placeholder: "Find an input, an observation or an answer by its name",
    oninput: () => narrow(groups, finder.value) });
  const detached = now.attachments.map((file) => h("input", { type: "checkbox", value: file.id }));
  const revert = h("select", h("option", { value: "" }), Array.from({ length: now.revision }, (_, n) => h("option", n)));
  const reason = h("input.grow", { maxlength: 2000, autocomplete: "off", id: "reason" });
  const problems = h("p.problems", { role: "alert" }), button = h("button.primary", "Store the amendment");

  function asked() {
    const values = sets.map((set) => set.read()), exclude = stretch.read();
    if (values.includes(null)) throw new Error("Mend the fields that are marked ✕.");
    if (!reason.value.trim()) {
      reason.focus();
      throw new Error("Say why. The reason is kept, and reports print it.");
    }
    return {
      reason: reason.value, settings: Object.assign({ report: details.changes() }, ...values), exclude,
      detach: detached.filter((box) => box.checked).map((box) => box.value), revert: revert.value ? +revert.value : null,
    };
  }

  function refuse(text) {
    problems.textContent = refused(text.replace(/, give report\.deviations=TEXT/, ", type it under More details, as Deviations"), sets);
    focusProblem(form);
  }

  async function onsubmit(event) {
    event.preventDefault();
    let body;
    try {
      body = asked();
    } catch (error) {
      return refuse(error.message);
    }
    const by = await operator();
    if (!by) return;
    problems.textContent = "";
    Object.assign(button, { disabled: true, textContent: "Computing…" });
    try {
      const { revision, affected } = await post(path, { ...body, by }, LONG_MS);
      toast([`Stored as revision ${revision}.`, ...affected.reports.map(({ number }) => `Report ${number} is now flagged.`)].join("\n"));
      changed(runLink(now.run));
    } catch (error) {
      refuse(explain(error));
    }
    Object.assign(button, { disabled: false, textContent: "Store the amendment" });
  }

  const named = { ...now, product: specsOf("product")[0]?.default, specimen: now.details.specimen };
  const form = h("form.stack.amending", { onsubmit, onkeydown: ignoreEnter, novalidate: true },
    h("", h("h1", "Amend: ", h("a", { href: runLink(now.run) }, runTitle(named))),
      h(".small", now.state === "completed"
        ? "Type only what is to change; the values in grey hold now. The original stays on record."
        : "This run has no result. Give a reason alone, and one is computed from its scans if they suffice.")),
    card(null, details.element),
    groups.length > 0 && h(".row", finder), groups.map(({ element }) => element),
    Object.keys(now.channels).length > 0 && folded("Leave out a stretch of readings", stretch.element),
    detached.length > 0 && folded("Take off an attachment",
      h(".stack", now.attachments.map((file, n) => h("label", detached[n], " ", file.caption || file.name)))),
    now.revision > 0 && folded("Go back to an earlier revision", h(".fields", labelled("Revision; 0 is the original", revert))),
    h(".card.submit.stack", problems, h(".row", h("label", { for: "reason" }, h("b", "Reason")), reason, button)));
  return { title: "Amend", simulated: now.simulated, element: form };
}
