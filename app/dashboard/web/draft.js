// The page's picture of the draft. The server holds it, makes every change, and answers with all that it now is.
import { shallowReactive } from "vue";
import { call, notify } from "./common.js";

const UNCHECKED = { state: "checking", faults: [], notes: [] };

export const draft = shallowReactive({
  file: "", version: null, saved: "", text: null, revision: "", configuration: null, configurations: [], canUndo: false, canRedo: false,
  view: null, form: null, unreadable: false, faults: [], check: UNCHECKED, remarks: [], waiting: 0, openings: 0,
  refusal: null, // why the last change was not made, and its place
  unsent: null, // typed YAML that the server has not taken
});
let [queue, failures, checks] = [Promise.resolve(), 0, 0];

/** Work is done in the order in which it was asked for. The result is the work's own, and may reject. */
function inTurn(work) {
  draft.waiting += 1;
  const result = queue.then(work).finally(() => (draft.waiting -= 1));
  queue = result.catch(() => (failures += 1));
  return result;
}

/** For Save, Run and the like, which must not go ahead without a change that was asked for before them. */
export function withAllChanges(work) {
  const before = failures;
  return inTurn(() => {
    if (failures > before || draft.unsent != null) throw new Error("Your last change was not made, so nothing was done.");
    return work();
  });
}

function show(view) {
  const { file, version, saved, text, revision, configuration, configurations, faults, remarks } = view;
  Object.assign(draft, { file, version, saved, text, revision, configuration, faults, remarks, refusal: null });
  Object.assign(draft, { canUndo: view.can_undo, canRedo: view.can_redo, unreadable: !view.data }, view.data && { view });
  if (view.data || configurations.length) draft.configurations = configurations;
  checkInFull();
}

/** Waits for the faults that only building the scenario finds. A later call takes over. */
export async function checkInFull(atAnySize = false) {
  const [mine, { revision }] = [++checks, draft];
  draft.check = draft.faults.length ? { ...UNCHECKED, state: "done" } : UNCHECKED;
  for (let turn = 0; mine === checks && draft.check.state === "checking"; turn += 1) {
    const check = await call("check_draft", { revision, at_any_size: atAnySize && !turn }).catch(() => ({ ...UNCHECKED, state: "failed" }));
    if (check.state === "checking") await new Promise((resolve) => setTimeout(resolve, Math.min(500, 60 * (turn + 1))));
    else if (mine === checks) Object.assign(draft, { check, faults: check.faults });
  }
}

/** After a failure, the server may or may not have made the change, so it is asked. */
async function send(name, more) {
  try {
    show(await call(name, { revision: draft.revision, ...more }));
  } catch (error) {
    await call("draft").then((view) => view.revision === draft.revision || show(view), () => {});
    throw error;
  }
}

const told = (result) => result.then(() => true, (error) => (notify(error.message, true), false));

/** Says whether the changes were made. */
export const edit = (...edits) => told(inTurn(() => send("change_draft", { edits })));

/** For a field, which shows a refusal under itself. */
export function editAt(place, change) {
  let before;
  function refused({ message }) {
    const verdict = draft.revision === before ? "Not changed" : "This is how it now stands";
    draft.refusal = { place, text: `${verdict}: ${message}`, configurations: [] };
    return false;
  }
  return inTurn(() => ((before = draft.revision), send("change_draft", { edits: [{ place, ...change }] }))).then(() => true, refused);
}

export const retype = (text) =>
  told(inTurn(() => send("retype_draft", { text }).then(() => (draft.unsent = null), (error) => ((draft.unsent = text), Promise.reject(error)))));
export const configure = (name, how = "choose") => inTurn(() => send("configure_draft", { name, do: how }));
export const step = (how) => told(inTurn(() => send("step_draft", { do: how })));

function load(name, more) {
  return told(inTurn(async () => {
    draft.form ??= await call("form");
    const view = await call(name, more);
    if (name !== "draft") Object.assign(draft, { openings: draft.openings + 1, unsent: null, configurations: [] });
    show(view);
  }));
}
export const refreshDraft = () => load("draft");
export const openDraft = (file) => load("open_draft", { file });
export const newDraft = (blank) => load("new_draft", { blank });

export const saveDraft = (file) => withAllChanges(() => send("save_draft", { file })).then(() => notify(`Saved ${draft.file}`));
export const request = () => ({ file: draft.file, text: draft.text, configuration: draft.configuration });
export const isChanged = () => draft.text != null && draft.text !== draft.saved;
addEventListener("beforeunload", (event) => draft.unsent != null && event.preventDefault());

export const isMapping = (value) => !!value && typeof value === "object" && !Array.isArray(value);
export const entriesOf = (value) => (isMapping(value) ? Object.entries(value) : []);
export const dig = (data, place) =>
  place.reduce((part, key) => (part && typeof part === "object" && Object.hasOwn(part, key) ? part[key] : undefined), data);
export const valueAt = (place) => dig(draft.view.data, place);
export const isOwn = (place) => dig(draft.view.own, place) !== undefined;
export const idOf = (place) => JSON.stringify(place);
export const entryAt = (place) => draft.view.entries.find((entry) => idOf(entry.place) === idOf(place));
export const formAt = (place) => draft.view.forms[entryAt(place)?.form];

function isAt(name, place, below) {
  return name === place.join(".") || (below && name.startsWith(`${place.join(".")}.`));
}
export const faultsAt = (place, below = false) => draft.faults.filter((fault) => isAt(fault.place, place, below));

/** What a field shows under itself: its faults, and why a change to it was refused. */
export function troublesAt(place, below = false) {
  const { refusal } = draft;
  return [...(refusal && isAt(refusal.place.join("."), place, below) ? [refusal] : []), ...faultsAt(place, below)];
}

export function freeName(section, wanted) {
  let [name, number] = [wanted, 1];
  while (valueAt([...section, name]) !== undefined) name = `${wanted}_${++number}`;
  return name;
}
