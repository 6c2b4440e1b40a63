// Step 2: the place, the region, the prices and the sizes. The server reads every number.
import { computed, ref } from "vue";
import { call } from "./common.js";
import { hasOutcome, inputs, reading, state } from "./savings-state.js";
import { UploadButton } from "./uploads.js";

const SUNS = { place: "Place", file: "Weather file", stand_in: "Stand-in" };
const countries = new Intl.DisplayNames("en", { type: "region" });

const NumberField = {
  props: ["name", "label", "faults", "proposed", "example"],
  setup: () => ({ state }),
  template: `
    <div><label>{{ label }}<input :value="state.form[name] ?? proposed" inputmode="decimal" autocomplete="off" :placeholder="example && 'e.g. ' + example"
      :aria-invalid="name in faults" @input="(state.form[name] = $event.target.value), delete faults[name]"></label>
      <p v-if="faults[name]" class="fault" role="alert">{{ faults[name] }}</p></div>`,
};

export const HomeStep = {
  components: { NumberField, UploadButton },
  props: ["sizes", "offers"],
  setup(props) {
    const [faults, busy] = [ref({}), ref(false)];
    const regions = computed(() => props.offers.regions.map((code) => [countries.of(code), code]).toSorted());
    async function start() {
      const [asked, { kwp, battery_kwh }] = [inputs(), state.form];
      const form = { ...state.form, kwp: kwp ?? `${props.sizes[0]}`, battery_kwh: battery_kwh ?? `${props.sizes[1]}` };
      busy.value = true;
      const outcome = await call("find_savings", { ...reading(), form }).catch((error) => ({ faults: { all: error.message } }));
      [faults.value, busy.value] = [outcome.faults ?? {}, false];
      if (!outcome.faults) state.outcome = { ...outcome, inputs: asked };
      if (!outcome.faults && hasOutcome()) location.hash = "#/savings/result";
    }
    const setSun = (sun) => ((state.form.sun = sun), delete faults.value.sun);
    return { SUNS, state, faults, busy, regions, start, setSun };
  },
  template: `
    <form class="board" novalidate @submit.prevent="start">
      <section class="card w4 fields" aria-label="Where"><header><h2>Where is the home?</h2></header>
        <span class="segments"><button v-for="(label, sun) in SUNS" type="button" :aria-pressed="state.form.sun === sun" @click="setSun(sun)">{{ label }}</button></span>
        <template v-if="state.form.sun === 'place'">
          <label>Town or coordinates<input v-model="state.form.place" placeholder="e.g. Leeds, GB or 53.8, -1.55" :aria-invalid="'sun' in faults" @input="delete faults.sun"></label>
          <p class="hint">Its coordinates are sent to the European Commission's PVGIS, for a typical year of sun.</p></template>
        <template v-else-if="state.form.sun === 'file'">
          <UploadButton @uploaded="(name) => ((state.form.weather = name), setSun('file'))">Upload a weather file</UploadButton>
          <p class="hint">{{ state.form.weather || "An EPW file, or a typical year from PVGIS." }}</p></template>
        <p v-else class="hint">A bundled year of a US town stands in, moved to your time zone. The PV figures are then only a rough guide.</p>
        <template v-if="faults.sun"><p class="fault" role="alert">{{ faults.sun }}</p>
          <button type="button" @click="setSun('stand_in')">Use stand-in weather</button></template>
        <label>Region<select v-model="state.form.region"><option value="">None</option>
          <option v-for="[name, code] in regions" :value="code">{{ name }}</option></select></label>
        <p class="hint">Your use comes from your meter, so a region changes only the battery: it gets the losses of measured products,
          standby included. They are the same in every region. Without one, it loses a flat 10 %.</p></section>
      <section class="card w4 fields" aria-label="Prices"><header><h2>What do you pay?</h2></header>
        <NumberField name="import_price" label="Price of a kWh that you buy" example="0.30" :faults="faults"/>
        <NumberField name="export_price" label="Payment for a kWh that you feed in" example="0.08" :faults="faults"/>
        <p class="hint">With tax, in any currency. The costs come out in the same unit, so write 0.30 for 30 cents.</p>
        <label class="check"><input v-model="state.form.by_time" type="checkbox">Also try a time-of-use tariff</label>
        <template v-if="state.form.by_time">
          <NumberField name="night_price" label="At night, 00:00 to 06:00" example="0.18" :faults="faults"/>
          <NumberField name="peak_price" label="On weekdays, 17:00 to 21:00" example="0.45" :faults="faults"/>
          <NumberField name="other_price" label="At other times" example="0.28" :faults="faults"/></template></section>
      <section class="card w4 fields" aria-label="Sizes"><header><h2>What would you add?</h2></header>
        <NumberField name="kwp" label="PV, kWp" :proposed="sizes[0]" :faults="faults"/>
        <NumberField name="battery_kwh" label="Battery, kWh" :proposed="sizes[1]" :faults="faults"/>
        <p class="hint">Your use suggests {{ sizes[0] }} kWp and {{ sizes[1] }} kWh. Put in the sizes that you were quoted.</p></section>
      <p v-if="faults.all" class="fault w12" role="alert">{{ faults.all }}</p>
      <div class="w12 confirm"><p role="status">{{ busy ? "Getting ready…" : Object.keys(faults).length ? "Nothing was compared. See the messages above." : "" }}</p>
        <button class="primary" :disabled="busy">Compare</button></div>
    </form>`,
};
