// A result from data files and typed values.

import { LONG_MS, changed, explain, get, knownName, operator, post, runLink, upload } from "./api.js";
import { release } from "./charts.js";
import { card, fill, folded, h, labelled, simulatedTag, tag } from "./dom.js";
import { detailSet, fieldSet, focusProblem, refused } from "./forms.js";
import { unkeptResult } from "./result.js";

export async function openPage(state) {
  const [procedures, { fields: labels }] = await Promise.all([get("api/analyses"), get("api/details")]);
  const picker = h("select", { onchange: lay }, procedures.map(({ name, title }) => h("option", { value: name, selected: name === state.bench }, title)));
  const files = h("input", { type: "file", multiple: true }), calibrated = h("input", { type: "checkbox" });
  const stored = h("label", calibrated, " Use the stored calibration"), inputs = h(""), result = h(".stack");
  const problems = h("p.problems", { role: "alert" }), button = h("button.primary", "Analyse");
  const details = detailSet(labels, {}, ["customer", "job", "specimen"]);
  let set;

  function lay() {
    const procedure = procedures[picker.selectedIndex];
    // A file may state what is required.
    set = fieldSet(procedure.fields.map((spec) => ({ ...spec, required: false })));
    fill(inputs, folded("Inputs, which override what the files state", set.element));
    stored.hidden = !procedure.calibrated;
    calibrated.checked = false;
  }

  async function send(prepare, then) {
    problems.textContent = "";
    Object.assign(button, { disabled: true, textContent: "Computing…" });
    try {
      const body = await prepare();
      then(await post("api/analyses/files", body, LONG_MS), body);
    } catch (error) {
      problems.textContent = refused(explain(error), [set]);
      // What a file lacks is typed among the inputs.
      if (problems.textContent.includes("“")) inputs.firstChild.open = true;
      problems.scrollIntoView({ block: "nearest" });
    }
    Object.assign(button, { disabled: false, textContent: "Analyse" });
  }

  function show(view, body) {
    async function keep() {
      const by = await operator();
      if (by) send(() => ({ ...body, by, keep: true, details: details.read() }), (kept) => changed(runLink(kept.run)));
    }
    inputs.firstChild.open = false;
    fill(result, h(".row", h("h1", view.title), simulatedTag(view), tag("warn", "not kept")), unkeptResult(view,
      card("Keep it", h(".stack", details.element, h("button.primary", { onclick: keep }, "Keep this result"),
        h(".small", "It is then stored with its files, and has a report.")))));
    result.scrollIntoView();
  }

  function onsubmit(event) {
    event.preventDefault();
    const values = set.read();
    if (!values) return focusProblem(form);
    release(result);
    fill(result);
    send(async () => ({
      procedure: picker.value, inputs: values, calibrated: calibrated.checked, by: knownName() || "nobody",
      files: await Promise.all([...files.files].map(upload)),
    }), show);
  }

  const form = h("form.stack", { onsubmit, novalidate: true },
    card(null, h(".stack",
      h(".columns", labelled("Procedure", picker), labelled("Data files, and any inputs in a .toml; 20 MiB in all", files)), stored)),
    inputs, problems, h("", button));
  lay();
  return { title: "Open a file", simulated: false, element: [h("h1", "Open a file"), form, result] };
}
