// One agent of a running site: its sensors, and a control for each actuator that it declares.
import { computed, reactive } from "vue";
import { amount, call, notify, percent, words } from "./common.js";

const FIRST = ["temperature_c", "soc", "plugged", "at_home", "mean_power_kw", "supply", "voltage_pu", "call", "cop", "on"];
const UNIT_SUFFIX = /_(c|k|kwh?|pu|(per_)?h|l|v|a)$/;
const COMMANDS = { pending: "; command not confirmed yet", ignored: "; does not obey", sent: "; command sent, and cannot be confirmed" };
const label = (name) => (name === "soc" ? "charge" : words(name.replace(UNIT_SUFFIX, "")).replace(/\bsoc\b/, "charge"));

export const Freshness = {
  props: ["real"],
  computed: {
    text() {
      const { age_s: age, stale } = this.real;
      const heard = age == null ? "not heard yet" : `heard ${age < 120 ? `${Math.round(age)} s` : `${Math.round(age / 60)} min`} ago`;
      return `Real, ${stale ? "stale" : "fresh"}: ${heard}${COMMANDS[this.real.commands] ?? ""}`;
    },
  },
  template: `<span class="badge" :class="real.stale || real.commands === 'ignored' ? 'bad' : 'good'"><q-icon :name="real.stale ? 'sensors_off' : 'sensors'"/>{{ text }}</span>`,
};

export const DeviceCard = {
  components: { Freshness },
  props: ["agent", "site", "colour", "asOccupant", "lasts"],
  emits: ["sent"],
  setup(props, { emit }) {
    const [typed, errors] = [reactive({}), reactive({})];
    const shown = (name) => {
      const value = props.agent.state[name];
      return name.endsWith("soc") ? percent(value) : amount(value, props.agent.sensors[name]?.[0] ?? "");
    };
    const main = computed(() => {
      const known = FIRST.filter((name) => props.agent.state[name] != null);
      return (known.length ? known : Object.keys(props.agent.state).filter((name) => name !== "power_kw")).slice(0, known.length ? 3 : 2);
    });
    // Flags that act at once, such as plugging in, come first. Beyond two, controls are folded away.
    const controls = computed(() => {
      const all = props.agent.real?.control === false ? [] : Object.entries(props.agent.actuators);
      all.sort(([, a], [, b]) => (b.once && b.flag) - (a.once && a.flag));
      return [all.slice(0, 2), all.slice(2)];
    });
    async function send(name, value) {
      const timed = props.lasts.trim() && value !== null && !props.agent.actuators[name].once;
      const fields = { [name]: value, ...(timed && { for: props.lasts }) };
      try {
        await call("command", { site: props.site, device: props.agent.name, fields, as_occupant: props.asOccupant });
        errors[name] = typed[name] = "";
        notify(`${props.agent.name}: ${name} ${value === null ? "released" : `${props.agent.real ? "told to be" : "set to"} ${value}`}`);
        emit("sent");
      } catch (failure) {
        errors[name] = failure.message;
      }
    }
    const flagWords = (name) => (name === "plugged" ? ["Plug in", "Unplug"] : ["On", "Off"]);
    return { typed, errors, shown, main, controls, send, flagWords, label, amount, words };
  },
  template: `
    <section class="card device" :aria-label="agent.name">
      <header><span class="glyph" :style="{ '--tint': colour }"><q-icon :name="agent.icon"/></span>
        <h3>{{ agent.name }}<small v-if="agent.kind !== agent.name">{{ agent.kind }}</small></h3>
        <b v-if="agent.electric && (agent.state.energy_kwh || agent.state.power_kw || !('temperature_c' in agent.state))">{{ amount(agent.state.power_kw, "kW") }}</b></header>
      <p v-if="agent.real"><Freshness :real="agent.real"/> <span v-if="!agent.real.control" class="badge">read-only</span></p>
      <dl v-if="main.length" class="readings"><div v-for="name in main"><dt>{{ label(name) }}</dt><dd>{{ shown(name) }}</dd></div></dl>
      <component v-for="(part, folded) in controls" :is="folded ? 'details' : 'div'">
        <summary v-if="folded">More</summary>
        <form v-for="[name, about] in part" :key="name" class="control" :title="about.description" :aria-label="name"
          @submit.prevent="typed[name] && send(name, typed[name])">
          <span>{{ label(name) }}<template v-if="about.unit">, {{ about.unit }}</template></span>
          <span v-if="about.flag" class="segments">
            <button v-for="(text, n) in flagWords(name)" type="button" :aria-pressed="agent.state[name] === !n" @click="send(name, !n)">{{ text }}</button>
          </span>
          <select v-else-if="about.choices.length" :aria-label="name" :value="agent.state[name]" @change="send(name, $event.target.value)">
            <option v-for="choice in about.choices" :value="choice">{{ words(choice) }}</option></select>
          <template v-else><input v-model="typed[name]" :aria-label="name" :aria-invalid="!!errors[name]"
            :placeholder="amount(agent.state[name])"><button>Set</button></template>
          <button v-if="!about.once" type="button" class="icon" :aria-label="'Release ' + name" title="Release" @click="send(name, null)"><q-icon name="undo"/></button>
          <p v-if="errors[name]" class="fault" role="alert">{{ errors[name] }}</p>
        </form>
        <table v-if="folded" class="sensors"><tr v-for="([, doc], name) in agent.sensors" :title="doc">
          <th scope="row">{{ name }}</th><td>{{ shown(name) }}</td></tr></table>
      </component>
    </section>`,
};
