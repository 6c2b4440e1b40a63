// One actuator: the value in force, who holds it, and a way to change it.
import { computed, ref } from "vue";
import { amount, call, moment, tell, words } from "./common.js";

const UNIT_SUFFIX = /_(c|k|kwh?|pu|deg|(per_)?h|l|v|a)$/;
export const label = (name) => (name === "soc" ? "charge" : words(name.replace(UNIT_SUFFIX, "")).replace(/\bsoc\b/, "charge"));

export const Control = {
  props: ["agent", "name", "site", "asOccupant", "lasts"],
  emits: ["sent"],
  setup(props, { emit }) {
    const [typed, error] = [ref(""), ref("")];
    const about = computed(() => props.agent.actuators[props.name]);
    // A real device's is what it has confirmed, whatever it has been told.
    const value = computed(() => {
      const { real, state, just_commanded: lags } = props.agent;
      return real || about.value.once ? state[props.name] : (about.value.value ?? (lags ? null : state[props.name]));
    });
    const held = computed(() => {
      const { holder, until, unit, flag, value: told } = about.value;
      if (!holder) return "";
      const text = flag ? (told ? "on" : "off") : amount(told, unit);
      const what = told == null ? "Left to the device" : `${props.agent.real ? "Told " : ""}${text}`;
      return `${what}, held by ${holder}${until ? ` until ${moment(until)}` : ""}`;
    });
    async function send(wanted) {
      const timed = props.lasts.trim() && wanted !== null && !about.value.once;
      const fields = { [props.name]: wanted, ...(timed && { for: props.lasts }) };
      try {
        tell(await call("command", { site: props.site, device: props.agent.name, fields, as_occupant: props.asOccupant }));
        error.value = typed.value = "";
        emit("sent");
      } catch (failure) {
        error.value = failure.message;
      }
    }
    function choose({ target }) {
      send(target.value);
      target.value = value.value ?? ""; // until the device has another
    }
    const flagWords = props.name === "plugged" ? ["Plug in", "Unplug"] : ["On", "Off"];
    return { typed, error, about, value, held, send, choose, flagWords, label, amount, words };
  },
  template: `
    <form class="control" :title="about.description" :aria-label="name" @submit.prevent="typed && send(typed)">
      <span>{{ label(name) }}<template v-if="about.unit">, {{ about.unit }}</template></span>
      <span v-if="about.flag" class="segments">
        <button v-for="(text, n) in flagWords" type="button" :aria-pressed="value === !n" @click="send(!n)">{{ text }}</button>
      </span>
      <select v-else-if="about.choices.length" :aria-label="name" :value="value" @change="choose">
        <option v-for="choice in about.choices" :value="choice">{{ words(choice) }}</option></select>
      <template v-else><input v-model="typed" :aria-label="name" :aria-invalid="!!error" :placeholder="amount(value)"><button>Set</button></template>
      <button v-if="!about.once" type="button" class="icon" :aria-label="'Release ' + name" title="Release" @click="send(null)"><q-icon name="undo"/></button>
      <p v-if="held" class="held">{{ held }}</p>
      <p v-if="error" class="fault" role="alert">{{ error }}</p>
    </form>`,
};
