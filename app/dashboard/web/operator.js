// What the operator can do to a site, a group or everybody.
import { reactive, ref } from "vue";
import { call, tell } from "./common.js";

export const Operator = {
  props: ["groups", "site"],
  setup(props) {
    const form = reactive({ who: props.site ?? null, lasts: "2h", setback_k: 3, tanks: true, cars: true });
    const error = ref("");
    async function send(name, body) {
      try {
        tell(await call(name, body));
        error.value = "";
      } catch (failure) {
        error.value = failure.message;
      }
    }
    const power = (on) => send("power", { who: form.who, lasts: form.lasts.trim() || null, on });
    return { form, error, power, event: () => send("event", form) };
  },
  template: `
    <section class="card operator" aria-label="Operator">
      <header><h2>Operator</h2></header>
      <div class="line">
        <label v-if="!site">Sites<select v-model="form.who">
          <option :value="null">All</option><option v-for="group in groups">{{ group }}</option></select></label>
        <label>For<input v-model="form.lasts" size="6"></label>
        <label>Setback, K<input v-model="form.setback_k" inputmode="decimal" size="6"></label>
      </div>
      <div class="line">
        <label class="check"><input type="checkbox" v-model="form.tanks">Pause water heaters</label>
        <label class="check"><input type="checkbox" v-model="form.cars">Pause cars</label>
      </div>
      <div class="line">
        <button class="primary" @click="event"><q-icon name="campaign"/>Call an event</button>
        <button class="danger" @click="power(false)"><q-icon name="power_off"/>Cut the power</button>
        <button @click="power(true)">Restore</button>
      </div>
      <p v-if="error" class="fault" role="alert">{{ error }}</p>
      <slot/>
    </section>`,
};
