// A test that is going: all that its operator needs, on one page.

import { act, explain, get, operator, post, runPath } from "./api.js";
import { runCharts } from "./charts.js";
import { ask, capital, card, duration, figure, h, logLines, outputTag, redraw, runTitle, toast } from "./dom.js";
import { fieldSet, focusProblem, refused } from "./forms.js";

const CHART_EVERY_MS = 1500, MOST_LARGE = 8, MOST_WIDE_KEYS = 4;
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

function phase({ title, stamp, current }) {
  const past = stamp && !current;
  return h(past ? "li.past" : "li", { "aria-current": current && "step" },
    `${current ? "▶ " : past ? "✓ " : ""}${title}`, h("small", stamp ? `from ${stamp}` : "\u00a0"));
}

const ROUND = /(\d+) of (\d+)/;

function countdown({ ending, remaining_s, stamp, clock, zero_s, detail }) {
  const title = zero_s === null ? "Run time" : clock, isCounting = !ending && remaining_s !== null;
  const [large, words] = ending ? ["Ending", "and working out any result"]
    : isCounting ? [duration(remaining_s), "left in this phase"] : [stamp, title.toLowerCase()];
  const isShownElsewhere = ROUND.test(detail) || detail.startsWith(title.toLowerCase());
  const below = [isCounting && `${title} ${stamp}`, !isShownElsewhere && capital(detail)].filter(Boolean);
  return [h("b", large), h("span.muted", ` ${words}`), h(".small", below.join(" · ") || "\u00a0")];
}

/** Which of several burns, plateaus or filters is on. */
function round([detail, phase]) {
  const [, number, count] = ROUND.exec(detail) ?? [];
  const pip = (_, n) => h(n + 1 < number ? "i.past" : n + 1 === +number ? "i.now" : "i");
  return number && [h("b", /^\d/.test(detail) ? `${phase}: ${detail}` : capital(detail)), Array.from({ length: count }, pip)];
}

function promptForm(path, { name, text, fields }) {
  const set = fieldSet(fields.map((spec) => ({ ...spec, blank: name === "review" && "as noted" })));
  const problems = h("p.problems", { role: "alert" }), button = h("button.primary", "Confirm");
  async function onsubmit(event) {
    event.preventDefault();
    const values = set.read();
    if (!values) return focusProblem(form);
    const by = await operator();
    if (!by) return;
    button.disabled = true;
    try {
      await post(`${path}/entries`, { name, values, prompt: +form.dataset.number, by });
    } catch (error) {
      problems.textContent = refused(explain(error), [set]);
      button.disabled = false;
    }
    acted();
  }
  const form = h("form.card.prompt.stack", { onsubmit, novalidate: true, "aria-label": "Prompt" },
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
  let chartedAt = 0, shownPrompt;

  async function observe({ name, title }) {
    // One stray key must not end a test that cannot be repeated.
    if (name === "stop" && !(await ask(`${capital(title)}?`, h("p", "This cannot be undone."), "Yes", "danger"))) return;
    if (await act(`${path}/entries`, { name })) toast(name === "undo" ? "The messages say what was taken back." : `Recorded: ${title}`);
    acted();
  }

  function showPrompt(asked) {
    // A review is put again at a change of phase, which must not wipe out what is being chosen.
    const isPutAgain = asked?.name === "review" && prompt.querySelector("button:enabled");
    if (!isPutAgain) shownPrompt = asked?.number;
    const isNew = redraw(prompt, [shownPrompt, asked?.text], () => asked && promptForm(path, asked));
    if (asked) prompt.firstChild.dataset.number = asked.number;
    // A list that may be left alone is passed over: a note's first letter would choose from it.
    if (isNew && !isTyping()) prompt.querySelector("input, select[aria-required], button")?.focus();
  }
  const notes = !first.read_only && noteForm(path);
  const isMany = first.observations.length > MOST_WIDE_KEYS;
  const keys = first.observations.map((each) => {
    const letter = each.key.toUpperCase();
    return h("button", { onclick: () => observe(each), "aria-keyshortcuts": `Alt+${letter}`, "data-name": each.name },
      h("kbd", { "aria-hidden": "true" }, isMany ? letter : `Alt+${letter}`), capital(each.title));
  });
  const title = h("h1", runTitle(first)), rounds = h(".round");
  get(`api/details?like=${encodeURIComponent(first.run)}`).then(({ specimen }) => (title.textContent = runTitle({ ...first, specimen })), () => {});

  return {
    title: first.title,
    simulated: first.simulated,
    element: h(".stack.live", { onclick: letGoOfButton },
      h(".row",
        title, rounds, h(".grow", h("span.small.optional", { title: `Run ${first.run}` }, `Started by ${first.operator}`)),
        slowed, speed && h("label", "Speed ", speed.element)),
      h(".card.course", timeline, clock),
      h(first.values.length ? ".split" : ".stack",
        h(".stack", large, charts.declared, minor, charts.picking),
        h("aside.stack", prompt,
          notes && h(".first", card(isMany && ["Observations ", h("span.small", "Alt and the letter")],
            h(".stack", keys.length > 0 && h(isMany ? ".keys.many" : ".keys", keys), notes))),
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
      redraw(rounds, [live.detail, live.phase], round);
      redraw(clock, [live.ending, live.stamp, live.remaining_s, live.detail], () => countdown(live));
      redraw(large, live.values.filter(isLarge), (all) => all.map(tile));
      redraw(minor, live.values.filter((value) => !isLarge(value)), (all) => all.map(tile));
      redraw(outputs, live.outputs, (all) => all.map((each) => [h("span", each.title), outputTag(each)]));
      redraw(log, live.messages, logLines);
      showPrompt(live.prompt);
      if (speed) speed.show(live.speed);
      slowed.hidden = !live.slowed || live.ending;
      if (!document.hidden && Date.now() - chartedAt > CHART_EVERY_MS) {
        chartedAt = Date.now();
        charts.refresh(Math.min(live.remaining_s ?? 0, Math.max(live.time_s, 300)));
      }
    },
  };
}
