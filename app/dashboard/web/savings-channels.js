// Lets the person say what each column or channel of their file is.
import { computed, ref } from "vue";
import { Modal, call } from "./common.js";
import { answer, reading, state } from "./savings-state.js";

const UNITS = ["kWh", "Wh", "MWh", "kW", "W", "MW"];

function givenUnit(name) {
  const units = state.answers.map(({ keys }) => keys.units?.[name] ?? keys.unit);
  return units.findLast(Boolean) ?? "";
}

export const ChannelsDialog = {
  components: { Modal },
  props: ["directions", "words"],
  emits: ["close"],
  setup(props, { emit }) {
    const [rows, error] = [ref(), ref("")];
    call("meter_channels", reading()).then(
      (names) => (rows.value = names.map((name) => ({ name, direction: props.directions?.[name] ?? "", unit: givenUnit(name) }))),
      (failure) => (error.value = failure.message),
    );
    const used = computed(() => rows.value.filter(({ direction }) => direction));
    function apply() {
      const keys = {};
      for (const { name, direction, unit } of used.value) {
        (keys[direction] ??= []).push(name);
        if (unit) keys.units = { ...keys.units, [name]: unit };
      }
      const label = used.value.map(({ name, direction }) => `“${name}” is ${props.words[direction]}`).join("; ");
      answer("What the columns are", label, keys, [...Object.keys(props.words), "column", "unit", "units"]);
      emit("close");
    }
    return { UNITS, rows, error, used, apply };
  },
  template: `
    <Modal title="What is each column?" @close="$emit('close')">
      <p v-if="error" class="fault" role="alert">{{ error }}</p>
      <p v-else-if="!rows" class="muted">Reading the file…</p>
      <form v-else @submit.prevent="apply">
        <fieldset v-for="row in rows" class="channel"><legend>{{ row.name }}</legend>
          <select v-model="row.direction" aria-label="Direction"><option value="">left out</option>
            <option v-for="(text, key) in words" :value="key">{{ text }}</option></select>
          <select v-model="row.unit" aria-label="Unit" :disabled="!row.direction"><option value="">the file's unit</option>
            <option v-for="unit in UNITS">{{ unit }}</option>
            <option v-for="unit in UNITS" :value="'-1 ' + unit">{{ unit }}, sign turned</option></select></fieldset>
        <p class="hint">Columns with the same direction are added up.</p>
        <button class="primary" :disabled="!used.length">Read it so</button>
      </form></Modal>`,
};
