// Builds the page. Text only ever becomes a text node, so nobody's words can become markup.

export function h(tag, ...parts) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name || "div");
  element.classList.add(...classes);
  for (const part of parts.flat(Infinity)) {
    if (part === null || part === undefined || part === false) continue;
    if (part.constructor !== Object) element.append(part);
    else
      for (const [key, value] of Object.entries(part)) {
        if (key.startsWith("on")) element[key] = value;
        // An option with no value would stand for its text.
        else if (value || value === 0 || (key === "value" && value === "")) element.setAttribute(key, value === true ? "" : value);
      }
  }
  return element;
}

export function fill(element, ...parts) {
  element.replaceChildren(...h("", ...parts).childNodes);
  return element;
}

const drawn = new WeakMap();

/** Draws only when `data` has changed, so that focus and what is being typed survive a poll. */
export function redraw(element, data, draw) {
  const key = JSON.stringify(data);
  if (drawn.get(element) === key) return false;
  drawn.set(element, key);
  fill(element, draw(data));
  return true;
}

export const card = (title, ...parts) => h("section.card", title && h("h2", title), parts);

const MARKS = { good: "✓ ", bad: "✕ ", warn: "! ", on: "● ", off: "○ " };
export const tag = (kind, text) => h(`span.tag.${kind}`, (MARKS[kind] ?? "") + text);
export const simulatedTag = (run) => run.simulated && h("span.tag.warn", "SIMULATED");

export function verdictTag(verdict) {
  return tag({ valid: "good", running: "on", interrupted: "warn" }[verdict] ?? "bad", verdict);
}

export function outputTag({ value, unit }) {
  if (value === null) return tag("bad", "UNKNOWN");
  return value ? tag("on", unit ? `${+value.toPrecision(5)} ${unit}` : "ON") : tag("off", "off");
}

export function table(header, rows, { right = [], flagged = [], caption = "", optional = [] } = {}) {
  const of = (n) => (right.includes(n) ? ".right" : "") + (optional.includes(n) ? ".optional" : "");
  const line = (row, n) =>
    h(flagged.includes(n) ? "tr.flagged" : "tr", row.map((cell, c) => h(`td${of(c)}`, cell)));
  return h(".scroll", h("table",
    caption && h("caption", caption),
    header && h("thead", h("tr", header.map((cell, c) => h(`th${of(c)}`, { scope: "col" }, cell)))),
    h("tbody", rows.map(line))));
}

export const facts = (pairs, columns = 1) =>
  h(columns > 1 ? "dl.two" : "dl", pairs.map(([label, value]) => [h("dt", label), h("dd", value)]));

/** A card that is closed at first. */
export const folded = (title, parts) => h("details.card", h("summary", title), parts);

let tabCount = 0;

/** Each of `panes` is a title and a function that makes the pane. It is called on first opening, as a chart needs its width. */
export function tabs(panes, first) {
  const all = panes.filter(Boolean).map(([title, make]) => {
    const id = `tab-${++tabCount}`, pane = h(".stack", { role: "tabpanel", "aria-labelledby": id, hidden: true });
    const each = { title, make, pane, tab: h("button", { id, type: "button", role: "tab", onclick: () => open(each) }, title) };
    return each;
  });
  function open(chosen) {
    for (const { tab, pane } of all) {
      pane.hidden = pane !== chosen.pane;
      tab.setAttribute("aria-selected", !pane.hidden);
    }
    if (chosen.make) fill(chosen.pane, chosen.make());
    chosen.make = null;
  }
  if (!all.length) return null;
  open(all.find(({ title }) => first && title.startsWith(first)) ?? all[0]);
  return h("section.card.tabs", h("", { role: "tablist" }, all.map(({ tab }) => tab)), all.map(({ pane }) => pane));
}

/** Calls `work` once typing has paused. */
export function onPause(work) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(work, 200);
  };
}

export const runTitle = (run) => [run.position, run.title, run.product, run.specimen].filter(Boolean).join(" · ");

/** A block of a report. */
export function block(b) {
  if (b.kind === "table") return table(b.header, b.rows, b);
  if (b.kind === "facts") return facts(b.pairs, b.columns);
  if (b.kind === "items") return h("ul", b.items.map((item) => h("li", item)));
  return h(`p.${b.style}`, b.text);
}

export function logLines(messages) {
  const label = (m) => (["warning", "alarm"].includes(m.level) ? `${m.level.toUpperCase()}: ` : "");
  return [...messages].reverse().map((m) =>
    h(`li.is-${m.level}`, h("time", m.stamp), h("span", label(m), m.level === "entry" ? m.shown : capital(m.shown))));
}

export function duration(seconds) {
  const whole = Math.max(Math.round(seconds), 0), two = (n) => String(n).padStart(2, "0");
  const days = Math.floor(whole / 86400), hours = Math.floor(whole / 3600) % 24;
  return `${days ? `${days}d ` : ""}${hours}:${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}`;
}

/** With so many digits in all, so that a figure keeps its width as it passes through zero. */
export function figure(value, digits) {
  const whole = Math.abs(value) < 1 ? 1 : Math.floor(Math.log10(Math.abs(value))) + 1;
  return value.toFixed(Math.max(digits - whole, 0)).replace(/^-(?=[0.]+$)/, "").replace("-", "−");
}

export const when = (utc) => new Date(utc).toLocaleString("sv-SE").slice(0, 16);
/** Of a word, and not of a symbol or a unit. */
export const capital = (text) => text.replace(/^[a-z](?=[a-z]{2})/, (letter) => letter.toUpperCase());

let toastTimer;

export function toast(text, bad = false) {
  const element = document.getElementById("toast");
  element.className = bad ? "bad" : "";
  element.textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (element.textContent = ""), bad ? 10000 : 3000);
}

/** Resolves with the form's data, or with null if it is cancelled. One of the kind "told" has nothing to cancel. */
export function ask(title, parts, confirm, kind = "primary") {
  return new Promise((resolve) => {
    const form = h("form", { method: "dialog" }, h("h2", title), parts,
      h(".row",
        h(`button.${kind}`, { value: "yes", autofocus: true }, confirm),
        kind !== "told" && h("button", { type: "button", onclick: () => dialog.close() }, "Cancel")));
    const dialog = h("dialog", { "aria-label": title }, form);
    dialog.onclose = () => {
      resolve(dialog.returnValue === "yes" ? new FormData(form) : null);
      dialog.remove();
    };
    document.body.append(dialog);
    dialog.showModal();
  });
}

export const labelled = (text, control) => h("label.field", h("span.label", text), control);
