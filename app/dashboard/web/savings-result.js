// Step 3: each option's cost and saving, once the comparison has ended.
import { ref, shallowRef } from "vue";
import { amount, attempt, call, usePolling } from "./common.js";
import { state } from "./savings-state.js";

const money = (value) => value.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2, signDisplay: "negative" }).replace("-", "−");

/** By the scenario's configurations. */
function titlesFor({ kwp, battery_kwh: kwh }) {
  const [pv, battery] = [`${kwp} kWp of PV`, `${kwh} kWh battery`];
  return { baseline: "As it is", pv, battery, "pv-and-battery": `${pv} and a ${battery}`, "other-tariff": "Time-of-use tariff" };
}

export const ResultStep = {
  emits: ["edit"],
  setup() {
    const { results, notes, numbers, scenario } = state.outcome;
    const [view, share, error] = [shallowRef(), ref(0), ref("")];
    usePolling(async () => {
      if (view.value || error.value) return;
      const latest = await call("job").catch((failure) => ({ results, error: failure.message }));
      const job = latest?.results === results ? latest : { done: true }; // a later job, or a restart, has taken its place
      [share.value, error.value] = [job.share ?? 1, job.error ?? ""];
      if (job.done && !job.error) view.value = await call("savings", { results, notes }).catch((failure) => void (error.value = failure.message));
    }, 300);
    const stop = () => attempt(() => call("cancel"));
    return { state, results, numbers, scenario, view, share, error, stop, amount, money, titles: titlesFor(numbers) };
  },
  template: `
    <section v-if="error" class="card asks" role="alert"><h2>There is no result</h2><p>{{ error }}</p>
      <p><a class="button" href="#/savings/home">Go back</a></p></section>
    <section v-else-if="!view" class="card fields"><h2>Running your home with each option…</h2>
      <progress :value="share" aria-label="Comparison"></progress><p><button @click="stop">Stop</button></p></section>
    <div v-else class="board">
      <p v-if="state.form.sun === 'stand_in'" class="fault w12"><b>Stand-in weather.</b> This is not your sun, so the PV figures are only a rough guide.</p>
      <p class="w12"><b>Over {{ amount(view.days) }} days</b>, {{ view.span }}, before the price of the equipment:</p>
      <div class="w12 options"><section v-for="(option, n) in view.options" class="card" :aria-label="titles[option.name]">
        <h2>{{ titles[option.name] }}</h2>
        <p class="saving" :class="{ dearer: option.saving < 0, plain: !n }">
          {{ !n ? "Costs " + money(option.cost) : option.saving < 0 ? "Costs " + money(-option.saving) + " more" : "Saves " + money(option.saving) }}</p>
        <dl><dt>Cost</dt><dd>{{ money(option.cost) }}</dd><dt>Bought</dt><dd>{{ amount(option.import_kwh, "kWh") }}</dd>
          <dt>Fed in</dt><dd>{{ amount(option.export_kwh, "kWh") }}</dd></dl></section></div>
      <div class="w12 confirm">
        <a class="button" :href="'#/results/' + encodeURIComponent(results)"><q-icon name="insights"/>All figures and charts</a>
        <button @click="$emit('edit', scenario)"><q-icon name="edit"/>Open in the editor</button></div>
      <section class="card w12" aria-label="Notes"><header><h2>What these figures rest on</h2></header><ul class="caveats">
        <li>A kWh costs {{ numbers.import_price }} and earns {{ numbers.export_price }}. Standing charges and the price of the equipment are not counted.</li>
        <li>Your habits stay as recorded. The panels face the equator at a tilt of 30°, and the battery stores only surplus power.</li>
        <li v-if="state.form.sun === 'file'">The weather is that of {{ state.form.weather }}.</li>
        <li v-for="note in view.notes">{{ note }}</li>
        <li>The scenario is saved as {{ scenario }}.</li></ul></section>
    </div>`,
};
