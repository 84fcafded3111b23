// Starts a test, from the fields that its procedure declares.

import { explain, get, knownName, operator, post, runLink } from "./api.js";
import { card, fill, h } from "./dom.js";
import { SPECIMEN_DETAILS, detailSet, fieldSet, focusProblem, ignoreEnter, refused, shown } from "./forms.js";

const SECTIONS = {
  test: "This test",
  apparatus: "Apparatus and calibration",
  settings: "Settings",
  rules: "Rules not confirmed against the standard's text",
};

const radios = (name, label, options, onchange) =>
  h(".choices", { role: "radiogroup", "aria-label": label }, options.map(([value, ...text]) =>
    h("label", h("input", { type: "radio", name, value, onchange }), h("span", text))));

function procedureChoices(procedures, first, onchange) {
  const choices = (some) => radios("the procedure", "Procedure", some.map((p) => [p.name, p.title]), onchange);
  const elsewhere = procedures[0].by_hand ? [] : procedures.filter((p) => p.by_hand);
  const [tests, checks] = [true, false].map((wanted) => procedures.filter((p) => !elsewhere.includes(p) && p.of_a_specimen === wanted));
  return h("section.card.stack.procedures",
    tests.length > 0 && h("", h("h2", "Tests"), choices(tests)),
    checks.length > 0 && h("", h("h2", "Calibrations and checks"), choices(checks)),
    elsewhere.length > 0 && h("details", { open: elsewhere.includes(first) }, h("summary", "Tests by hand"), choices(elsewhere)));
}

/** With a run's id in its address, it is for the next specimen after that one. */
export async function startPage(state, [like = ""]) {
  const [procedures, last] = await Promise.all([get("api/procedures"), get(`api/details?${new URLSearchParams({ bench: state.bench, like })}`)]);
  if (!procedures.length)
    return { title: "Start a test", element: h("p.warning", "No procedure fits this bench's channels and outputs; see `daq describe`.") };
  const first = procedures.find(({ name }) => name === last.procedure) ?? procedures[0];
  const [title, sections, cautions, records, lead] = [h("h1"), h(".stack"), h(".stack"), h("p.small"), h(".lead")];
  const problems = h("p.problems", { role: "alert" }), summary = h("span.small");
  const unattended = h("input", { type: "checkbox" }), button = h("button.primary", "Start the test");
  const details = detailSet(last.fields, last.carried, SPECIMEN_DETAILS, lead);
  const carried = h(".row.small", { hidden: !last.product && !Object.keys(last.carried).length },
    `Carried over from the last specimen${last.specimen ? `, ${last.specimen}` : ""}.`,
    h("button.link", { type: "button", onclick: forget }, "Clear for a new job"));
  const specimen = card(null, h(".stack", details.element, carried));
  let sets = [], product = last.product;

  function forget() {
    details.clear();
    carried.hidden = true;
    product = "";
    if (form.elements.product) form.elements.product.value = "";
    form.elements.product?.focus();
  }

  const fields = () => new Map(sets.flatMap((set) => [...set.fields]));
  const chosen = () => ({ procedure: form.elements["the procedure"].value, position: form.elements["the position"]?.value });
  const procedure = () => procedures.find(({ name }) => name === chosen().procedure);

  function lay() {
    const { fields: specs, of_a_specimen: isTest, method } = procedure();
    const isLead = (spec) => isTest && spec.name === "product";
    fill(title, procedure().title, method && h("span.muted", ` ${method}`));
    specimen.hidden = !isTest;
    sets = [fieldSet(specs.filter(isLead))];
    fill(lead, [...sets[0].element.children]);
    if (sets[0].fields.size) Object.assign(lead.querySelector("input"), { value: product, oninput: ({ target }) => (product = target.value) });
    fill(sections, Object.entries(SECTIONS).map(([section, heading]) => {
      const own = specs.filter((spec) => !isLead(spec) && (spec.name === "product" ? "settings" : spec.section) === section);
      if (!own.length) return null;
      sets.push(fieldSet(own));
      const isApparatus = section === "apparatus";
      return h("details.card", { open: section === "test" || own.some((spec) => spec.required) },
        h("summary", heading, isApparatus && summary), sets.at(-1).element, isApparatus && records);
    }));
    preview();
  }

  /** Shows what the bench file and the stored calibrations will give to the fields left empty. */
  async function preview() {
    const asked = sets;
    const plan = await post("api/plans", { ...chosen(), by: knownName() || "nobody" }).catch(() => null);
    if (!plan || asked !== sets) return;
    const given = Object.entries(plan.inputs ?? {}).filter(([name]) => fields().has(name)).map(([name, value]) => [fields().get(name), value]);
    for (const [field, value] of given) field.suggest(value);
    summary.textContent = given.filter(([{ spec }, value]) => spec.section === "apparatus" && typeof value === "number")
      .map(([{ spec }, value]) => `${spec.label} ${shown(value)} ${spec.unit}`.trim()).join(" · ");
    fill(cautions, (plan.warnings ?? []).map((text) => h("p.caution", plan.shown[text])));
    records.textContent = plan.records?.length ? `It uses these records: ${plan.records.join("; ")}.` : "";
    // Nothing has been typed yet, so a field that is still wanted is no fault.
    const faults = plan.problems.filter((line) => ![...fields().keys()].some((name) => line.includes(name)));
    problems.textContent = refused(faults.join("\n"), sets);
  }

  function refuse(text) {
    problems.textContent = refused(text, sets);
    focusProblem(form);
  }

  async function onsubmit(event) {
    event.preventDefault();
    const values = sets.map((set) => set.read());
    if (values.includes(null)) return refuse("Mend the fields that are marked ✕.");
    const by = await operator();
    if (!by) return;
    const start = {
      ...chosen(), inputs: Object.assign({}, ...values), details: specimen.hidden ? {} : details.read(), by, attended: !unattended.checked,
    };
    button.disabled = true;
    try {
      const plan = await post("api/plans", start);
      if (plan.problems.length) refuse(plan.problems.join("\n"));
      else location.hash = runLink((await post("api/runs", start)).run);
    } catch (error) {
      refuse(explain(error));
    }
    button.disabled = false;
  }

  const busy = new Set(state.runs.map((run) => run.position));
  const positions = state.positions.map((name) => [name, name, busy.has(name) && h("span.muted", " (in use)")]);
  const form = h("form.starting", { onsubmit, onkeydown: ignoreEnter, novalidate: true },
    procedureChoices(procedures, first, lay),
    h(".stack", h(".row", title, positions.length > 0 && [h("b.grow.right", "Position"), radios("the position", "Position", positions, preview)]),
      cautions, specimen, sections,
      h(".card.submit.stack", problems, h(".row", button,
        state.speed !== null && h("label", unattended, " Let the simulated operator answer"),
        h(".small.grow.right", "An empty field takes the value in grey.")))));
  form.elements["the procedure"].value = first.name;
  if (procedures.length === 1) form.elements["the procedure"].checked = true;
  const free = [...form.querySelectorAll('[name="the position"]')];
  if (free.length) (free.find(({ value }) => !busy.has(value)) ?? free[0]).checked = true;
  lay();
  const firstEmpty = () => [form.elements.product, details.boxes.specimen].find((box) => box?.offsetParent && !box.value);
  return { title: "Start a test", element: form, shown: () => firstEmpty()?.focus() };
}
