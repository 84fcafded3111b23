// The bench: its alarms, its tests, its calibrations and each instrument.

import { act, explain, get, runLink, runPath } from "./api.js";
import { ask, card, figure, fill, h, labelled, outputTag, redraw, runTitle, simulatedTag, table, tag } from "./dom.js";
import { dueList } from "./quality.js";

const reading = ({ title, value, unit, quality }) => [title, quality === "good"
  ? h("span.value", `${figure(value, 5)} ${unit}`)
  : tag(["idle", "unstable"].includes(quality) ? "off" : "bad", quality)];

function instrument({ title, port, identity, online, channels, outputs }) {
  const rows = [...channels.map(reading), ...outputs.map((o) => [o.title, h("span.value", outputTag(o))])];
  return h("section.card.instrument",
    h(".row", h("h2.grow", title), h("span.state", online ? tag("good", "connected") : tag("bad", "NOT CONNECTED"))),
    h(".small", [port, identity].filter(Boolean).join(" · ")),
    table(null, rows, { right: [1] }));
}

const runRow = (run, text) =>
  [[h("a", { href: runLink(run.run) }, runTitle(run)),
    h(".small", text, " ", simulatedTag(run))]];

const alarmList = ([all, unacknowledged, shown]) => all.length
  ? h(".stack", all.map((text) => h("p.warning", `⚠ ${shown[text] ?? text}`, !unacknowledged.includes(text) && h("i", " (acknowledged)"))))
  : h("p.state", tag("good", "None"));

function waitingRun(run) {
  const path = runPath(run.run), done = () => dispatchEvent(new Event("acted"));
  async function resume() {
    const doubted = run.why.includes("--gap");
    const form = await ask("Resume the test?", [
      h("p", "Its outputs, such as a heater, may come on at once."),
      doubted && labelled("The time since its last scan, such as 2h; or “clock” if this computer's is right",
        h("input", { name: "gap", required: true })),
    ], "Resume now");
    if (form) act(`${path}/resume`, { gap: form.get("gap") }).then(done);
  }
  async function close() {
    if (await ask("Close the test?", h("p", "Its data are kept, and there is no result."), "Close now", "danger"))
      act(`${path}/abort`).then(done);
  }
  return [[runRow(run, "Interrupted")[0],
    h(".row", h("button", { onclick: resume }, "Resume"), h("button", { onclick: close }, "Close"))]];
}

/** With no bench of its own, the console shows each bench that writes to its store. */
function laboratoryPage({ store }) {
  const alarms = h(""), benches = h(".columns");
  const benchCard = ({ bench, host, last_run }, runs) => h("section.card",
    h(".row", h("h2.grow", bench), h("span.state",
      runs.some((run) => run.problems.length) ? tag("bad", "ALARM") : runs.length ? tag("good", "at work") : tag("off", "idle"))),
    h(".small", `On ${host} · `, h("a", { href: runLink(last_run) }, "Its latest run")),
    runs.length > 0 && table(null, runs.map((run) => runRow(run, run.phase))));
  return {
    title: "Benches",
    element: [h(".row", h("h1", "Benches"), h("span.muted", store)), card("Alarms", alarms), benches],
    update(state) {
      redraw(alarms, [state.alarms, state.unacknowledged, state.shown], alarmList);
      redraw(benches, [state.benches, state.runs], ([all, runs]) => all.length
        ? all.map((each) => benchCard(each, runs.filter((run) => run.bench === each.bench)))
        : h("p.muted", "No run is stored yet."));
    },
  };
}

/** The ports are listed anew each time that it is opened. */
function portsCard() {
  const list = h("");
  const rows = ({ serial, visa }) => [
    ...serial.map(({ port, description, address }) => [[port, h(".small", description)], address]),
    ...visa.map((name) => ["VISA", name])];
  const load = () => get("api/ports").then(rows).then(
    (all) => fill(list, all.length ? table(null, all) : h("p.muted", "None is plugged in.")),
    (error) => fill(list, h("p.warning", explain(error))));
  return h("details.card", h("summary", { onclick: load }, "Ports of this computer"), list);
}

export function benchPage(first) {
  const { bench } = first;
  if (bench === null) return laboratoryPage(first);
  const [alarms, going, cut, calibrations] = [h(""), h(""), h(""), h("")];
  const instruments = h(".flowing"), age = h("span.muted");
  get("api/calibrations").then(
    (rows) => fill(calibrations, dueList(rows, bench)),
    (error) => fill(calibrations, h("p.warning", explain(error))));
  return {
    title: "Bench",
    element: [
      h(".row", h("h1", `Bench ${bench}`), h(".grow", age), h("a.button.primary", { href: "#/start" }, "Start a test")),
      h(".split.bench", instruments,
        h("aside.stack", card("Alarms", alarms), card("Tests", going, cut), card("Calibrations due", calibrations), portsCard())),
    ],
    update(state) {
      age.textContent = `A scan every ${state.interval_s} s; the last was ${state.age_s.toFixed(0)} s ago`;
      redraw(alarms, [state.alarms, state.unacknowledged, state.shown], alarmList);
      redraw(cut, state.waiting, (runs) =>
        runs.length > 0 && table(null, runs.map(waitingRun), { caption: "Waiting for a person" }));
      redraw(going, state.runs, (runs) =>
        runs.length ? table(null, runs.map((run) => runRow(run, run.phase))) : h("p.muted", "None is going."));
      redraw(instruments, [state.instruments, state.computed], ([all, computed]) => [all.map(instrument),
        computed.length > 0 && h("section.card.instrument", h("h2", "Computed"), table(null, computed.map(reading), { right: [1] }))]);
    },
  };
}
