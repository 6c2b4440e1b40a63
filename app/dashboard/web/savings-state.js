// What the person has answered on the way to their savings. The tab keeps it, so a reload loses nothing.
import { reactive, watch } from "vue";

const KEY = "wattville-savings";
const FORM = {
  sun: "place", place: "", weather: "", region: "", import_price: "", export_price: "", kwp: null, battery_kwh: null,
  by_time: false, night_price: "", peak_price: "", other_price: "",
};

/** Each of `answers` has its `topic`, its `label` and the reading's `keys`. A size of null is the proposed one. */
export const state = reactive({ file: "", answers: [], form: FORM, outcome: null, ...JSON.parse(sessionStorage.getItem(KEY)) });
watch(state, () => sessionStorage.setItem(KEY, JSON.stringify(state)), { flush: "sync" });

export const reading = () => ({ file: state.file, answers: state.answers.map(({ keys }) => keys) });

/** An outcome is shown only while this is what it was when the comparison began. */
export const inputs = () => JSON.stringify([reading(), state.form]);
export const hasOutcome = () => state.outcome?.inputs === inputs();

/** The place and the prices are the person's, and so outlast a file. */
export function startWith(file) {
  if (file !== state.file) Object.assign(state, { file, answers: [], form: { ...state.form, kwp: null, battery_kwh: null } });
  location.hash = "#/savings";
}

/** In place of earlier answers that have any of the `replaced` keys. */
export function answer(topic, label, keys, replaced = []) {
  const kept = state.answers.filter((each) => !replaced.some((key) => key in each.keys));
  state.answers = [...kept, { topic, label, keys }];
}
