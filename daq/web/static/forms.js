// Controls for the fields that a procedure declares. What is left empty is not sent.

import { capital, h, labelled } from "./dom.js";

const BOUNDS = {
  ge: ["≥", (value, bound) => value >= bound],
  gt: [">", (value, bound) => value > bound],
  le: ["≤", (value, bound) => value <= bound],
  lt: ["<", (value, bound) => value < bound],
};
let count = 0;

/** A typed number is shown whole. One that was computed, such as a calibration's, has more digits than mean anything. */
export function shown(value, spec = {}) {
  if (Array.isArray(value)) return value.map((item) => shown(item)).join("; ");
  if (typeof value === "number") return String(+value.toPrecision(7) === value ? value : +value.toPrecision(5));
  if (spec.choices?.includes(value)) return spec.titles[spec.choices.indexOf(value)];
  return typeof value === "boolean" ? (value ? "yes" : "no") : String(value ?? "");
}

function range(spec) {
  if ("ge" in spec && "le" in spec) return `${spec.ge} to ${spec.le}`;
  return Object.keys(BOUNDS).filter((b) => b in spec).map((b) => `${BOUNDS[b][0]} ${spec[b]}`).join(" and ");
}

/** The text itself is sent: the service reads it, decimal comma and all. */
function checked(text, spec) {
  if (spec.type !== "number" && spec.type !== "integer") return text;
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text))
    throw new Error(`Ambiguous: write ${text.replace(",", ".")} or ${text.replace(",", "")}`);
  const value = Number(text.replace(",", "."));
  if (!Number.isFinite(value)) throw new Error("Must be a number, with no unit");
  if (spec.type === "integer" && !Number.isInteger(value)) throw new Error("Must be a whole number");
  if (Object.keys(BOUNDS).some((b) => b in spec && !BOUNDS[b][1](value, spec[b])))
    throw new Error(`Must be ${range(spec)}`);
  return text;
}

function choice(spec) {
  const options = spec.choices ?? [true, false], usual = shown(spec.default, spec);
  const element = h("select",
    h("option", { value: "unset" }, usual ? `${usual} (${spec.usual ?? "default"})` : spec.blank),
    options.map((option) => h("option", { value: shown(option) }, shown(option, spec))));
  return { element, read: () => options[element.selectedIndex - 1] };
}

function typed(spec) {
  const numeric = spec.type === "number" || spec.type === "integer";
  const element = h("input", { autocomplete: "off", inputmode: numeric && (spec.ge ?? spec.gt) >= 0 && "decimal" });
  element.placeholder = shown(spec.default);
  const read = () => {
    const text = element.value.trim();
    if (!text) return undefined;
    if (spec.type !== "list") return checked(text, spec);
    const parts = text.split(spec.item.type === "text" ? /\s*;\s*/ : /,?[;\s]+/);
    return parts.filter(Boolean).map((part) => checked(part, spec.item));
  };
  return { element, read };
}

function items(spec) {
  const forms = new Set(), list = h("");
  const add = () => {
    const form = fieldSet(spec.item.fields ?? [{ ...spec.item, name: "values", label: "Values" }]);
    const remove = () => forms.delete(form) && item.remove();
    const item = h(".item", form.element, h("button", { type: "button", onclick: remove }, "Remove"));
    forms.add(form);
    list.append(item);
    form.element.querySelector("input, select")?.focus();
  };
  const read = () => {
    const values = [...forms].map((form) => form.read());
    if (values.includes(null)) throw new Error("Mend the items above");
    return values.length ? values.map((value) => (spec.item.fields ? value : value.values)) : undefined;
  };
  return { element: h("", list, h("button", { type: "button", onclick: add }, "Add an item")), read };
}

function group(spec) {
  const form = fieldSet(spec.fields);
  const read = () => {
    const values = form.read();
    if (!values) throw new Error("Mend the fields above");
    return Object.keys(values).length ? values : undefined;
  };
  return { element: h(".item", form.element), read };
}

function field(spec) {
  const nested = spec.type === "group" || ["group", "list"].includes(spec.item?.type);
  const chosen = spec.type === "choice" || spec.type === "boolean";
  const control = (spec.type === "group" ? group : nested ? items : chosen ? choice : typed)(spec);
  const id = `field-${++count}`, problem = h(".problem"), input = control.element;
  // A lone bound, such as "> 0", is no help, and beside a range that the method states it would mislead.
  const hints = [spec.hint, "ge" in spec && "le" in spec && !/\d to \d/.test(spec.hint) && range(spec), spec.type === "list" && !nested && "separate with ;"];
  Object.assign(input, { id, name: spec.name });
  input.setAttribute("aria-describedby", `${id}-about`);
  if (spec.required) input.setAttribute("aria-required", "true");
  const mark = (text) => {
    problem.textContent = text && `✕ ${text}`;
    input.setAttribute("aria-invalid", Boolean(text));
    if (text) input.closest("details")?.setAttribute("open", "");
    if (text) element.hidden = false;
  };
  const read = () => {
    try {
      const value = control.read();
      if (value === undefined && spec.required) throw new Error("Required");
      mark("");
      return { value };
    } catch (error) {
      mark(error.message);
      return null;
    }
  };
  if (!nested) input.onchange = read;
  const element = h(nested ? ".field.wide" : ".field",
    h("label", { for: id }, spec.label, spec.required && h("span.muted", " (required)")),
    h(".row", input, spec.unit && h("span.nowrap", spec.unit)),
    h("", { id: `${id}-about` }, problem, h(".small", hints.filter(Boolean).join("; "))));
  const suggest = (value) => !chosen && !nested && (input.placeholder = shown(value));
  return { element, read, mark, suggest, spec };
}

/** `read` gives the values, or null once it has marked what is wrong. */
export function fieldSet(specs) {
  const fields = new Map(specs.map((spec) => [spec.name, field(spec)]));
  const read = () => {
    const found = [...fields].map(([name, each]) => [name, each.read()]);
    if (found.some(([, answer]) => !answer)) return null;
    return Object.fromEntries(found.map(([name, { value }]) => [name, value]).filter(([, v]) => v !== undefined));
  };
  return { element: h(".fields", [...fields.values()].map((each) => each.element)), fields, read };
}

/** A refusal's text with the label of each field that it names by its key. It also marks those that it is about. */
export function refused(text, sets) {
  const fields = new Map(sets.flatMap((set) => [...set.fields]));
  const label = (key) => (fields.has(key) && /[_.]/.test(key) ? `“${fields.get(key).spec.label}”` : key);
  return text.split("\n").map((line) => {
    const [, key, about] = /^([\w.]+)(?:\[\S*)?: (.*)/.exec(line) ?? [], field = fields.get(key);
    const worded = (field ? about : line).replace(/\w+(\.\w+)*/g, label);
    field?.mark(capital(worded));
    return field ? `${field.spec.label}: ${worded}` : capital(worded);
  }).join("\n");
}

/** A box for each of a run's details. Those that are not among `first` are folded away. `lead` goes before them all. */
export function detailSet(labels, values, first, lead = h("", { hidden: true })) {
  const boxes = Object.fromEntries(Object.keys(labels).map((name) =>
    [name, h("input", { name: `report.${name}`, maxlength: 2000, value: values[name], autocomplete: "off" })]));
  const laid = (names, before) => h(".fields", before, names.map((name) => labelled(labels[name], boxes[name])));
  const others = Object.keys(labels).filter((name) => !first.includes(name));
  const typed = () => Object.entries(boxes).map(([name, box]) => [name, box.value.trim()]);
  return {
    element: h(".stack", laid(first, lead), h("details", h("summary", "More details"), laid(others))),
    read: () => Object.fromEntries(typed().filter(([, text]) => text)),
    changes: () => Object.fromEntries(typed().filter(([name, text]) => text !== (values[name] ?? ""))),
    boxes,
    clear: () => Object.values(boxes).forEach((box) => (box.value = "")),
  };
}

export const SPECIMEN_DETAILS = ["customer", "job", "specimen", "thickness", "mass"];

/** Enter in a box is a habit of typing, and must not do what cannot be undone. */
export const ignoreEnter = (event) => (event.key === "Enter" && event.target.matches("input") ? event.preventDefault() : null);

export const focusProblem = (form) => form.querySelector("[aria-invalid=true]")?.focus();
