// What a result looks like, stored or not: its answer first, and its workings behind tabs.

import { figureCard, histogram, release } from "./charts.js";
import { block, capital, card, fill, h, table } from "./dom.js";

/** A line is "what: value", and the value is what the eye should find. */
function headline({ text }) {
  return h(".headline", text.split("\n").map((line) => {
    const [, what = "", value = line] = /^(.*?): (.*)$/.exec(line) ?? [];
    return h("", h("span", what), " ", h("b", value));
  }));
}

const list = (texts) => h("ul", texts.map((text) => h("li", capital(text))));

/** The class or the value, whether it is valid, and all that went otherwise than the method has it. */
export function answer(view) {
  const deviations = view.deviations.filter((text) => !view.conclusion.text.includes(text));
  return h("section.card.answer", view.headlines.map(headline), h(".stack",
    block(view.conclusion), view.warnings.map(block),
    deviations.length ? h(".deviations", h("h2", "Deviations"), list(deviations))
      : view.values.length > 0 && view.warnings.length === 0 && h("p.none", "No deviation from the method is on record.")));
}

/** One figure at a time. The first is the telling one. */
export function figurePicker(figures) {
  if (!figures.length) return null;
  const element = h(".figure");
  const picker = h("select", { "aria-label": "Chart", onchange: show }, figures.map(({ caption }) => h("option", caption)));
  function show() {
    const drawn = figureCard(figures[picker.selectedIndex]), hadFocus = document.activeElement === picker;
    if (figures.length > 1) fill(drawn.querySelector("h2"), picker);
    release(element);
    fill(element, drawn);
    if (hadFocus) picker.focus();
  }
  show();
  return element;
}

const ofKind = (view, kind) => view.findings.filter((each) => each.kind === kind);

/** The values with their uncertainties, beside the telling chart. */
export function values(view) {
  const said = view.headlines.flatMap(({ text }) => text.split("\n"));
  const findings = ofKind(view, "facts").map((each) =>
    block({ ...each, columns: 1, pairs: each.pairs.filter((pair) => !said.includes(pair.join(": "))) }));
  const results = view.values.length > 0 &&
    h(".results", table(["Result", "Value", "U (95 %)", ""], view.values, { right: [1] }));
  const shown = (results || findings.length > 0) && h("section.card.values", { tabindex: 0 }, results, findings);
  return (shown || view.figures.length > 0) && h(".glance", shown, figurePicker(view.figures));
}

export const amendments = (view) => view.amendments.length > 0 && card("Amendments", h(".amendments", view.amendments.map(block)));

function budgets(all) {
  const body = h(".columns.budget");
  const picker = h("select", { "aria-label": "Result", onchange: show }, all.map(({ title }) => h("option", title)));
  function show() {
    const budget = all[picker.selectedIndex], { header, rows, right } = budget.table;
    const widest = Math.max(...budget.shares.map(Math.abs));
    const bar = (n) => h("span.bar", { style: `width: ${(100 * Math.abs(budget.shares[n] ?? 0)) / widest}%` });
    release(body);
    fill(body,
      table([...header, ""], rows.map((row, n) => [...row, bar(n)]), { right }),
      h("", histogram(budget), h("p.small", budget.text)));
  }
  show();
  return [h(".row", h("h2", "Budget of"), picker), body];
}

/** Panes for `tabs`. */
export function workings(view) {
  const tables = ofKind(view, "table"), failed = view.checks.flatMap((checks) => checks.flagged).length;
  return [
    view.notes.length > 0 && [`Remarks (${view.notes.length})`, () => list(view.notes)],
    view.checks.length > 0 && [failed ? `Checks (${failed} failed)` : "Checks", () => view.checks.map(block)],
    tables.length > 0 && ["Tables", () => tables.map(block)],
    view.budgets.length > 0 && ["Uncertainty", () => [budgets(view.budgets), view.results.map(block)]],
    view.inputs.length > 0 && ["Inputs", () => view.inputs.map(block)],
  ];
}

/** The pane that is open at first, where that is not the first. */
export const urgentPane = (view) => view.checks.some((checks) => checks.flagged.length) && "Checks";
