// Starts a test, from the fields that its procedure declares.

import { explain, get, knownName, operator, post, runLink } from "./api.js";
import { card, fill, h } from "./dom.js";
import { SPECIMEN_DETAILS, detailSet, fieldSet, focusProblem, ignoreEnter } from "./forms.js";

const SECTIONS = {
  test: "This test",
  apparatus: "Apparatus and calibration",
  settings: "Settings",
  rules: "Rules not confirmed against the standard's text",
};
const MOST_UNFOLDED = 12;

const radios = (name, label, options, onchange) =>
  h(".choices", { role: "radiogroup", "aria-label": label }, options.map(([value, ...text]) =>
    h("label", h("input", { type: "radio", name, value, onchange }), " ", text)));

export async function startPage(state) {
  const [procedures, last] = await Promise.all([get("api/procedures"), get(`api/details?bench=${encodeURIComponent(state.bench)}`)]);
  if (!procedures.length)
    return { title: "Start a test", element: h("p.warning", "No procedure fits this bench's channels and outputs; see `daq describe`.") };
  const sections = h(".stack"), records = h(".stack"), uses = h(".small.grow"), problems = h("p.problems", { role: "alert" });
  const unattended = h("input", { type: "checkbox" }), button = h("button.primary", "Start the test");
  const details = detailSet(last.fields, last.carried, SPECIMEN_DETAILS);
  const carried = h(".row.small", { hidden: !last.product && !Object.keys(last.carried).length },
    "The customer, the job and the product are carried over from the last test.",
    h("button", { type: "button", onclick: forget }, "Clear them"));
  let sets = [];

  function forget() {
    details.clear();
    carried.hidden = true;
    last.product = "";
    if (form.elements.product) form.elements.product.value = "";
  }

  const fields = () => new Map(sets.flatMap((set) => [...set.fields]));
  const chosen = () => ({ procedure: form.elements["the procedure"].value, position: form.elements["the position"]?.value });

  function lay() {
    const procedure = procedures.find(({ name }) => name === chosen().procedure);
    sets = [];
    fill(sections, Object.entries(SECTIONS).map(([section, title]) => {
      const specs = procedure.fields.filter((spec) => spec.section === section);
      if (!specs.length) return null;
      sets.push(fieldSet(specs));
      const open = section === "test" || (section !== "rules" && specs.length <= MOST_UNFOLDED);
      return h("details.card", { open }, h("summary", title), sets.at(-1).element);
    }));
    if (form.elements.product && procedure.name === last.procedure) form.elements.product.value = last.product;
    preview();
  }

  /** Shows what the bench file and the stored calibrations will give to the fields left empty. */
  async function preview() {
    const asked = sets;
    const plan = await post("api/plans", { ...chosen(), by: knownName() || "nobody" }).catch(() => null);
    if (!plan || asked !== sets) return;
    for (const [name, value] of Object.entries(plan.inputs ?? {})) fields().get(name)?.suggest(value);
    uses.textContent = "A field left empty takes the value shown in grey.";
    fill(records, (plan.warnings ?? []).map((text) => h("p.caution", `! ${text}`)),
      plan.calibrations?.length > 0 && h("p.small", `Uses ${plan.calibrations.join("; ")}.`));
    // Nothing has been typed yet, so a field that is still wanted is no fault.
    problems.textContent = plan.problems.filter((line) => ![...fields().keys()].some((name) => line.includes(name))).join("\n");
  }

  function refuse(lines) {
    for (const line of lines) {
      const [, name, text] = /^(\w+)[^:]*: (.*)/.exec(line) ?? [];
      fields().get(name)?.mark(text);
    }
    problems.textContent = lines.join("\n");
    focusProblem(form);
  }

  async function onsubmit(event) {
    event.preventDefault();
    const values = sets.map((set) => set.read());
    if (values.includes(null)) return refuse(["Mend the fields that are marked ✕."]);
    const by = await operator();
    if (!by) return;
    const start = { ...chosen(), inputs: Object.assign({}, ...values), details: details.read(), by, attended: !unattended.checked };
    button.disabled = true;
    try {
      const plan = await post("api/plans", start);
      if (plan.problems.length) refuse(plan.problems);
      else location.hash = runLink((await post("api/runs", start)).run);
    } catch (error) {
      refuse([explain(error)]);
    }
    button.disabled = false;
  }

  const choices = (some) =>
    radios("the procedure", "Procedure", some.map((p) => [p.name, p.title, p.method && h("span.muted", ` ${p.method}`)]), lay);
  const folded = procedures[0].by_hand ? [] : procedures.filter((p) => p.by_hand);
  const form = h("form.stack", { onsubmit, onkeydown: ignoreEnter, novalidate: true },
    h("h1", "Start a test"),
    card("Procedure", h(".stack", choices(procedures.filter((p) => !folded.includes(p))),
      folded.length > 0 && h("details", h("summary", "Tests that need none of these instruments"), choices(folded)))),
    state.positions.length > 0 && card("Position", radios("the position", "Position", state.positions.map((p) => [p, p]), preview)),
    records,
    card("Customer and specimen", h(".stack", details.element, carried)),
    sections,
    h(".card.submit.stack", problems, h(".row", button,
      state.speed !== null && h("label", unattended, " Let the simulated operator answer"), uses)));
  for (const name of ["procedure", "position"]) form.querySelector(`[name="the ${name}"]`)?.setAttribute("checked", "");
  lay();
  return { title: "Start a test", element: form };
}
