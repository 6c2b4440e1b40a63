// One agent of a running site: its sensors, and a control for each actuator that it declares.
import { computed } from "vue";
import { amount, percent } from "./common.js";
import { Control, label } from "./control.js";

const FIRST = ["temperature_c", "soc", "plugged", "at_home", "mean_power_kw", "supply", "voltage_pu", "call", "cop", "on"];
const COMMANDS = { pending: "; command not confirmed yet", ignored: "; does not obey", sent: "; command sent, and cannot be confirmed" };

export const Freshness = {
  props: ["real"],
  computed: {
    text() {
      const { age_s: age, stale } = this.real;
      const heard = age == null ? (stale ? "not heard yet" : "heard earlier") : `heard ${age < 120 ? `${Math.round(age)} s` : `${Math.round(age / 60)} min`} ago`;
      return `Real, ${stale ? "stale" : "fresh"}: ${heard}${COMMANDS[this.real.commands] ?? ""}`;
    },
  },
  template: `<span class="badge" :class="real.stale || real.commands === 'ignored' ? 'bad' : 'good'"><q-icon :name="real.stale ? 'sensors_off' : 'sensors'"/>{{ text }}</span>`,
};

export const DeviceCard = {
  components: { Control, Freshness },
  props: ["agent", "site", "colour", "asOccupant", "lasts"],
  emits: ["sent"],
  setup(props) {
    const shown = (name) => {
      const value = props.agent.state[name];
      return name.endsWith("soc") ? percent(value) : amount(value, props.agent.sensors[name]?.[0] ?? "");
    };
    const main = computed(() => {
      const known = FIRST.filter((name) => props.agent.state[name] != null);
      return (known.length ? known : Object.keys(props.agent.state).filter((name) => name !== "power_kw")).slice(0, known.length ? 3 : 2);
    });
    // Flags that act at once, such as plugging in, come first. Beyond two, controls that nobody holds are folded away.
    const controls = computed(() => {
      const all = props.agent.real?.control === false ? [] : Object.entries(props.agent.actuators);
      all.sort(([, a], [, b]) => (b.once && b.flag) - (a.once && a.flag));
      const isOpen = ([, about], n) => n < 2 || about.holder;
      return [all.filter(isOpen), all.filter((each, n) => !isOpen(each, n))];
    });
    return { shown, main, controls, label, amount };
  },
  template: `
    <section class="card device" :aria-label="agent.name">
      <header><span class="glyph" :style="{ '--tint': colour }"><q-icon :name="agent.icon"/></span>
        <h3>{{ agent.name }}<small v-if="agent.kind !== agent.name">{{ agent.kind }}</small></h3>
        <b v-if="agent.electric && (agent.state.energy_kwh || agent.state.power_kw || !('temperature_c' in agent.state))">{{ amount(agent.state.power_kw, "kW") }}</b></header>
      <p v-if="agent.real"><Freshness :real="agent.real"/> <span v-if="!agent.real.control" class="badge">read-only</span></p>
      <p v-if="agent.real && agent.real.counted_kw !== (agent.state.power_kw ?? 0)" class="muted">The run counts {{ amount(agent.real.counted_kw, "kW") }} for it.</p>
      <dl v-if="main.length" class="readings"><div v-for="name in main"><dt>{{ label(name) }}</dt><dd>{{ shown(name) }}</dd></div></dl>
      <p v-if="agent.just_commanded" class="muted">Its readings may not show the command until this step ends.</p>
      <component v-for="(part, folded) in controls" :is="folded ? 'details' : 'div'">
        <summary v-if="folded">More</summary>
        <Control v-for="[name] in part" :key="name" v-bind="{ agent, name, site, asOccupant, lasts }" @sent="$emit('sent')"/>
        <table v-if="folded" class="sensors"><tr v-for="([, doc], name) in agent.sensors" :title="doc">
          <th scope="row">{{ name }}</th><td>{{ shown(name) }}</td></tr></table>
      </component>
    </section>`,
};
