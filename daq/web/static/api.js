// Talks to the service.

import { ask, h, labelled, toast } from "./dom.js";

export class Refusal extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

async function request(path, options) {
  const response = await fetch(path, options);
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(response.status, answer.error ?? `the service failed (${response.status})`);
}

export async function get(path, patienceMs = 300000) {
  return (await request(path, { signal: AbortSignal.timeout(patienceMs) })).json();
}

export async function post(path, body, patienceMs = 60000) {
  const headers = { "Content-Type": "application/json" };
  const signal = AbortSignal.timeout(patienceMs);
  return (await request(path, { method: "POST", headers, body: JSON.stringify(body), signal })).json();
}

export const runPath = (run) => `api/runs/${encodeURIComponent(run)}`;
export const runLink = (run) => `#/runs/${encodeURIComponent(run)}`;

/** A refusal is worded for the command line too, so it may name an option where the console has a field. */
export const explain = (error) => error instanceof Refusal
  ? error.message.replace(/--set ([\w.[\]]+)(=VALUE)?/g, "$1").replace(/--exclude \S+: /g, "")
  : "The service did not answer, so this may not have been done.";

const nameBox = document.getElementById("operator");
nameBox.value = localStorage.getItem("operator") ?? "";
nameBox.oninput = () => localStorage.setItem("operator", nameBox.value);

export const knownName = () => nameBox.value.trim();

export function setName(name) {
  nameBox.value = name.trim();
  nameBox.oninput();
}

export async function operator() {
  if (!knownName()) {
    const box = h("input", { name: "name", required: true, autofocus: true, maxlength: 100 });
    const form = await ask("Who are you?", labelled("Your name, for the journal", box), "Continue");
    setName(form?.get("name") ?? "");
  }
  return knownName();
}

/** An action in the operator's name. Resolves with the answer, or with null once it has said why not. */
export async function act(path, body = {}, patienceMs = undefined) {
  const by = body.by ?? (await operator());
  try {
    return by ? await post(path, { ...body, by }, patienceMs) : null;
  } catch (error) {
    toast(explain(error), true);
    return null;
  }
}

export const LONG_MS = 900000;
const LARGEST_FILE = 20 * 2 ** 20;

/** A file as the service takes it. */
export async function upload(file) {
  if (file.size > LARGEST_FILE) throw new Refusal(413, `${file.name} is over the limit of 20 MiB`);
  const reader = new FileReader();
  await new Promise((onload, onerror) => Object.assign(reader, { onload, onerror }).readAsDataURL(file));
  return { name: file.name, content: reader.result.slice(reader.result.lastIndexOf(",") + 1) };
}

/** Has the page drawn anew, at `hash` if that is given. */
export function changed(hash = location.hash) {
  location.hash = hash;
  dispatchEvent(new Event("changed"));
  dispatchEvent(new Event("acted"));
}

/** Fetched first, so that a refusal is shown as such and is not saved as a file. */
export async function download(path) {
  toast("Preparing the file…");
  try {
    const response = await request(path);
    const [, plain, encoded] = /filename(?:="(.+)"|\*=utf-8''(.+))/.exec(response.headers.get("Content-Disposition"));
    const name = plain ?? decodeURIComponent(encoded);
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
    toast(`Downloaded ${name}`);
  } catch (error) {
    toast(explain(error), true);
  }
}
