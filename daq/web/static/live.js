// A test that is going: all that its operator needs, on one page.

import { act, explain, operator, post, runPath } from "./api.js";
import { runCharts } from "./charts.js";
import { ask, capital, card, duration, figure, h, logLines, outputTag, redraw, toast } from "./dom.js";
import { fieldSet, focusProblem } from "./forms.js";

const CHART_EVERY_MS = 1500, MOST_LARGE = 8;
const SPEEDS = [1, 5, 20, 100, 1000, 10000, "max"];

const acted = () => dispatchEvent(new Event("acted"));

function tile({ name, title, unit, value, quality, derived, limits: [low, high] }) {
  const faulty = !["good", "unstable", "idle"].includes(quality);
  const beyond = value === null ? "" : high !== null && value > high ? "▲ HIGH: " : low !== null && value < low ? "▼ LOW: " : "";
  const limits = low !== null && high !== null ? `${low} to ${high}` : high !== null ? `at most ${high}` : low !== null ? `at least ${low}` : "";
  const remark = faulty ? `✕ ${quality.toUpperCase()}` : quality === "good" ? beyond + limits : quality;
  return h(faulty || beyond ? ".card.tile.out" : ".card.tile", { "data-name": name },
    h(".name", title),
    h(".value", value === null || faulty ? "–" : figure(value, derived ? 4 : 5), h("span.unit", unit)),
    remark && h(".small", remark));
}

function phase({ title, began_s, current }) {
  const past = began_s !== null && !current;
  return h(past ? "li.past" : "li", { "aria-current": current && "step" },
    `${current ? "▶ " : past ? "✓ " : ""}${title}`, h("small", began_s === null ? "\u00a0" : `from ${duration(began_s)}`));
}

function countdown({ ending, remaining_s, time_s, detail }) {
  const [large, words] = ending ? ["Ending", "and working out any result"]
    : remaining_s === null ? [duration(time_s), "since the start"] : [duration(remaining_s), "left in this phase"];
  return [h("b", large), h("span.muted", ` ${words}`), h(".small", capital(detail) || "\u00a0")];
}

function promptForm(path, { name, number, text, fields }) {
  const set = fieldSet(fields), problems = h("p.problems", { role: "alert" }), button = h("button.primary", "Confirm");
  async function onsubmit(event) {
    event.preventDefault();
    const values = set.read();
    if (!values) return focusProblem(form);
    const by = await operator();
    if (!by) return;
    button.disabled = true;
    try {
      await post(`${path}/entries`, { name, values, prompt: number, by });
    } catch (error) {
      problems.textContent = explain(error);
      button.disabled = false;
    }
    acted();
  }
  const form = h("form.card.prompt.stack", { onsubmit, novalidate: true, "aria-label": "Prompt", "data-number": number },
    h("p", { role: "alert" }, text), fields.length > 0 && set.element, problems, button);
  return form;
}

function noteForm(path) {
  const box = h("input.grow", { maxlength: 2000, "aria-label": "Note", placeholder: "A note", autocomplete: "off" });
  async function onsubmit(event) {
    event.preventDefault();
    if (!box.value.trim() || !(await act(`${path}/notes`, { text: box.value }))) return;
    box.value = "";
    box.blur();
    acted();
  }
  return h("form.row", { onsubmit }, box, h("button", "Add note"));
}

function speedPicker(path) {
  const onchange = ({ target }) =>
    post(`${path}/speed`, { speed: target.value }).catch((error) => toast(explain(error), true));
  const element = h("select", { onchange });
  const option = (value, now) => h("option", { value, selected: value === now }, value === "max" ? value : `${value} ×`);
  const options = (now) => (SPEEDS.includes(now) ? SPEEDS : [now, ...SPEEDS]).map((each) => option(each, now));
  return { element, show: (now) => document.activeElement !== element && redraw(element, now, options) };
}

/** A button that kept the focus would be pressed again by the next space that is typed. */
function letGoOfButton(event) {
  if (event.detail > 0) event.target.closest("button")?.blur();
}

/** On a Mac, Alt changes the letter, and only the key's place is left to go by. */
const letterOf = ({ key, code }) => (/^[a-z0-9]$/i.test(key) ? key : code.replace(/^(Key|Digit)/, "")).toLowerCase();

const isTyping = () => document.activeElement.matches("input, textarea, form select") || document.querySelector("dialog");

export function livePage({ live: first }) {
  const path = runPath(first.run), charts = runCharts(first.run);
  const [timeline, clock] = [h("ol.timeline", { "aria-label": "Phases" }), h(".countdown", { role: "timer" })];
  const [large, minor, prompt, outputs] = [h(".tiles"), h(".tiles.minor"), h(".stack.first"), h(".outputs")];
  const log = h("ul.log", { tabindex: 0, "aria-label": "Messages" });
  const speed = first.speed !== null && speedPicker(path);
  const slowed = h("span.small", "Slowed while it waits for an answer.");
  let chartedAt = 0;

  async function observe({ name, title }) {
    // One stray key must not end a test that cannot be repeated.
    if (name === "stop" && !(await ask(`${capital(title)}?`, h("p", "This cannot be undone."), "Yes", "danger"))) return;
    if (await act(`${path}/entries`, { name })) toast(`Recorded: ${title}`);
    acted();
  }
  const notes = !first.read_only && noteForm(path);
  const keys = first.observations.map((each) =>
    h("button", { onclick: () => observe(each), "aria-keyshortcuts": `Alt+${each.key}` }, h("kbd", `Alt+${each.key.toUpperCase()}`), capital(each.title)));

  return {
    title: first.title,
    simulated: first.simulated,
    element: h(".stack.live", { onclick: letGoOfButton },
      h(".row",
        h("h1", [first.position, first.title, first.product].filter(Boolean).join(" · ")),
        h(".grow", h("span.small.optional", `Run ${first.run}, started by ${first.operator}`)),
        slowed, speed && h("label", "Speed ", speed.element)),
      h(".card.course", timeline, clock),
      h(first.values.length ? ".split" : ".stack",
        h(".stack", large, charts.declared, minor, charts.picking),
        h("aside.stack", prompt,
          notes && h(".first", card(keys.length > 0 && "Observations", h(".stack", keys.length > 0 && h(".keys", keys), notes))),
          first.outputs.length > 0 && card("Outputs", outputs),
          card("Messages", log)))),
    // No run of ordinary typing may observe, confirm or stop: it goes into the note box.
    onKey(event) {
      if (event.ctrlKey || event.metaKey || !event.key || document.querySelector("dialog")) return;
      if (!event.altKey) {
        // A prompt takes the focus unasked, so a space must not press its button.
        const isText = /^\S$/.test(event.key) || (event.key === " " && prompt.contains(document.activeElement));
        if (notes && isText && !isTyping()) notes.querySelector("input").focus();
        return;
      }
      const wanted = first.observations.find(({ key }) => key === letterOf(event));
      if (!wanted) return;
      event.preventDefault();
      if (!event.repeat) observe(wanted);
    },
    update({ live }) {
      const isLarge = (value) => value.derived || live.values.length <= MOST_LARGE;
      redraw(timeline, live.phases, (all) => all.map(phase));
      redraw(clock, [live.ending, live.time_s, live.remaining_s, live.detail], () => countdown(live));
      redraw(large, live.values.filter(isLarge), (all) => all.map(tile));
      redraw(minor, live.values.filter((value) => !isLarge(value)), (all) => all.map(tile));
      redraw(outputs, live.outputs, (all) => all.map((each) => [h("span", each.title), outputTag(each)]));
      redraw(log, live.messages, logLines);
      if (redraw(prompt, live.prompt, (asked) => asked && promptForm(path, asked)) && !isTyping())
        prompt.querySelector("input, select, button")?.focus();
      if (speed) speed.show(live.speed);
      slowed.hidden = !live.slowed || live.ending;
      if (!document.hidden && Date.now() - chartedAt > CHART_EVERY_MS) {
        chartedAt = Date.now();
        charts.refresh(Math.min(live.remaining_s ?? 0, Math.max(live.time_s, 300)));
      }
    },
  };
}
