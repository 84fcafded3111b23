// Asks the service for its state, over and over, and shows the page that the address names.
// The browser keeps nothing of a test, so it can be closed or reloaded at any time.

import { Refusal, act, explain, get, knownName, post, runLink, runPath, setName } from "./api.js";
import { showAlarms } from "./alarms.js";
import { amendPage } from "./amend.js";
import { benchPage } from "./bench.js";
import { release } from "./charts.js";
import { ask, card, fill, h, labelled, redraw, runTitle, toast } from "./dom.js";
import { comparePage, historyPage } from "./history.js";
import { livePage } from "./live.js";
import { openPage } from "./open.js";
import { qualityPage } from "./quality.js";
import { referencePage } from "./reference.js";
import { registerPage } from "./reports.js";
import { resultPage, seriesPage } from "./result.js";
import { startPage } from "./start.js";

const POLL_MS = 500, PATIENCE_MS = 3000;
const PAGES = {
  "": benchPage, start: startPage, history: historyPage, compare: comparePage,
  series: seriesPage, amend: amendPage, reports: registerPage, quality: qualityPage, open: openPage, api: referencePage,
};
const byId = (id) => document.getElementById(id);

let state, page, pageKey, heardAt, wake = () => {};

function route() {
  const [name = "", ...rest] = location.hash.slice(2).split("/");
  return { name, runs: rest.filter(Boolean).map(decodeURIComponent) };
}

/** A page is `{ element, title }`, with `update(state)` if it is live. */
async function show({ name, runs }) {
  // History keeps its search in the address, and is not drawn anew for that.
  const key = JSON.stringify([name, name === "history" || runs, Boolean(state.live)]);
  if (key === pageKey) return page?.update?.(state);
  [pageKey, page] = [key, null];
  release(byId("page"));
  fill(byId("page"), h("p.muted", "Loading…"));
  let made;
  try {
    const make = name === "runs" ? (state.live ? livePage : resultPage) : PAGES[name] ?? benchPage;
    made = await make(state, runs);
  } catch (error) {
    made = { title: "Error", element: h("p.warning", { role: "alert" }, explain(error)) };
    if (!(error instanceof Refusal)) console.error(error);
  }
  if (key !== pageKey) return;
  page = made;
  fill(byId("page"), page.element);
  if (!document.querySelector("dialog")) byId("page").focus({ preventScroll: true });
  scrollTo(0, 0);
  page.shown?.();
  page.update?.(state);
  showTop();
}

function showTop() {
  const going = state.runs.filter((run) => !run.ending);
  // On a run's own page it is the run that counts: a real one may be shown on a simulated bench.
  const simulated = page?.simulated ?? state.live?.simulated ?? state.simulated;
  const stale = state.live ? state.live.stale && state.live : state.stale && state;
  byId("bench-name").textContent = state.bench;
  byId("simulated").hidden = !simulated;
  byId("abort").hidden = !going.some((run) => run.abortable);
  redraw(byId("going"), going, () => state.bench !== null && going.map((run) =>
    h(run.asking ? "a.asking" : "a", { href: runLink(run.run) },
      `${run.asking ? "? " : "● "}${run.position ? `${run.position}: ` : ""}${run.asking ? "Waits for you" : run.phase}`)));
  showAlarms(byId("alarms"), state);
  document.querySelector('nav a[href="#/start"]').hidden = state.bench === null;
  warn(stale && `⚠ STALE: no scan for ${Math.round(stale.age_s)} s. The values shown are old.`);
  for (const link of document.querySelectorAll("nav a"))
    if (link.hash === (location.hash || "#/") || link.hash === `#/${route().name}`) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  const mark = state.alarms.length ? "⚠ " : going.some((run) => run.asking) ? "? " : "";
  document.title = `${mark}${page?.title ?? "Loading"}${simulated ? " (SIMULATED)" : ""} · calorbench`;
}

function warn(text) {
  byId("connection").hidden = !text;
  byId("connection").textContent = text || "";
  document.body.classList.toggle("old", Boolean(text));
}

function showLost() {
  const since = heardAt ? ` since ${heardAt.toLocaleTimeString("en-GB")}` : "";
  warn(`⚠ NO CONNECTION to the service${since}. The values shown are old, and Abort cannot reach the bench.`);
  document.title = "⚠ NO CONNECTION · calorbench";
}

/** An abort never waits for a name. */
async function abort() {
  const going = state.runs.filter((run) => run.abortable && !run.ending);
  const first = going.find((run) => run.run === state.live?.run) ?? (going.length === 1 && going[0]);
  const form = await ask("Abort the test?", [
    going.map((run) => h("label",
      h("input", { type: "radio", name: "run", value: run.run, required: true, checked: run === first }),
      " ", runTitle(run))),
    h("p", "Its outputs are shut off at once. The data are kept, and the test ends with no result."),
    !knownName() && labelled("Your name", h("input", { name: "name", maxlength: 100 })),
    labelled("Reason (optional)", h("input", { name: "reason", maxlength: 500 })),
  ], "Abort now", "danger");
  if (!form) return;
  setName(form.get("name") ?? knownName());
  const body = { by: knownName() || "an unnamed operator", reason: form.get("reason") };
  if (await act(`${runPath(form.get("run"))}/abort`, body)) toast("Aborted. Shutting the outputs off.");
  wake();
}

function signIn() {
  return new Promise((resolve) => {
    const box = h("input", { type: "password", required: true, autocomplete: "current-password" });
    const problems = h("p.problems", { role: "alert" });
    const onsubmit = (event) => {
      event.preventDefault();
      post("api/sign-in", { token: box.value }).then(resolve, (error) => (problems.textContent = explain(error)));
    };
    pageKey = page = null;
    fill(byId("page"), card("This service needs its token", h("form.stack", { onsubmit },
      h(".fields", labelled("Token", box)), problems, h("", h("button.primary", "Sign in")))));
    box.focus();
  });
}

async function pollForEver() {
  let admitted = false;
  for (;;) {
    const asked = route(), hash = location.hash;
    const woken = new Promise((resolve) => (wake = resolve));
    try {
      if (!admitted && !(await get("api/access", PATIENCE_MS)).admitted) await signIn();
      admitted = true;
      const query = asked.name === "runs" ? `?run=${encodeURIComponent(asked.runs[0])}` : "";
      state = await get(`api/bench${query}`, PATIENCE_MS);
      heardAt = new Date();
      if (hash === location.hash) show(asked);
      showTop();
    } catch (error) {
      admitted &&= error.status !== 401;
      showLost();
    }
    await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, POLL_MS))]);
  }
}

byId("abort").onclick = abort;
addEventListener("hashchange", () => wake());
addEventListener("changed", () => (pageKey = null));
addEventListener("acted", () => setTimeout(wake, 50));
// A tablet that wakes up must not show the values that it went to sleep with.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && heardAt && Date.now() - heardAt > PATIENCE_MS) showLost();
  wake();
});
// Nor may the second half of a double click, which lands on whatever has moved under it.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest(".live button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
addEventListener("keydown", (event) => {
  // A key that is held down must not answer the next prompt too.
  if (event.repeat && event.key === "Enter") event.preventDefault();
  if (event.altKey && !event.ctrlKey && event.code === "KeyX" && !byId("abort").hidden) {
    event.preventDefault();
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    return abort();
  }
  page?.onKey?.(event);
});
pollForEver();
