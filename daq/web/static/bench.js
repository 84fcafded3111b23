// The bench: its alarms, its tests, its calibrations and each instrument.

import { explain, get, runLink } from "./api.js";
import { card, figure, fill, h, outputTag, redraw, simulatedTag, table, tag, when } from "./dom.js";

function instrument({ title, port, identity, online, channels, outputs }) {
  const reading = ({ name, value, unit, quality }) => [name, quality === "good"
    ? h("span.value", `${figure(value, 6)} ${unit}`)
    : tag(["idle", "unstable"].includes(quality) ? "off" : "bad", quality)];
  const rows = [...channels.map(reading), ...outputs.map((o) => [o.name, h("span.value", outputTag(o))])];
  return h("section.card.instrument",
    h(".row", h("h2.grow", title), h("span.state", online ? tag("good", "connected") : tag("bad", "NOT CONNECTED"))),
    h(".small", [port, identity].filter(Boolean).join(" · ")),
    table(null, rows, { right: [1] }));
}

function due({ item, source, due, days_left: days, tests_left: tests }) {
  const status = days === null ? tag("warn", "no record")
    : days < 0 ? tag("bad", `OVERDUE by ${-days} d`)
    : tests !== null && tests <= 0 ? tag("bad", "OVERDUE by tests")
    : tag(days <= 30 ? "warn" : "good", `due in ${days} d`);
  return [[item, h(".small", source)], [status, h(".small", due, tests > 0 && `, or in ${tests} tests`)]];
}

const runRow = (run, text) =>
  [[h("a", { href: runLink(run.run) }, [run.position, run.title, run.product].filter(Boolean).join(" · ")),
    h(".small", text, " ", simulatedTag(run))]];

export function benchPage({ bench }) {
  const [alarms, going, cut, calibrations] = [h(""), h(""), h(""), h("")];
  const instruments = h(".flowing"), age = h("span.muted");
  get("api/calibrations").then(
    (rows) => fill(calibrations, rows.length ? table(null, rows.map(due)) : h("p.muted", "None is on record.")),
    (error) => fill(calibrations, h("p.warning", explain(error))));
  get("api/runs?search=interrupted&limit=5").then((runs) => {
    const rows = runs.filter((run) => run.is_cut).map((run) => runRow(run, when(run.started_utc)));
    fill(cut, rows.length > 0 && table(null, rows, { caption: "Interrupted: open one to resume it" }));
  }, () => {});
  return {
    title: "Bench",
    element: [
      h(".row", h("h1", `Bench ${bench}`), h(".grow", age), h("a.button.primary", { href: "#/start" }, "Start a test")),
      h(".split.bench", instruments,
        h("aside.stack", card("Alarms", alarms), card("Tests", going, cut), card("Calibrations due", calibrations))),
    ],
    update(state) {
      age.textContent = `A scan every ${state.interval_s} s; the last was ${state.age_s.toFixed(0)} s ago`;
      redraw(alarms, state.alarms, (all) =>
        all.length ? h(".stack", all.map((text) => h("p.warning", `⚠ ${text}`))) : h("p.state", tag("good", "None")));
      redraw(going, state.runs, (runs) =>
        runs.length ? table(null, runs.map((run) => runRow(run, run.phase))) : h("p.muted", "None is going."));
      redraw(instruments, state.instruments, (all) => all.map(instrument));
    },
  };
}
