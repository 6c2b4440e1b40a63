// What would it save me? Three steps, of which each is open once the one before it is settled.
import { computed, ref, shallowRef, watch } from "vue";
import { call } from "./common.js";
import { MeterDrop } from "./savings-drop.js";
import { HomeStep } from "./savings-home.js";
import { ReadingStep } from "./savings-reading.js";
import { ResultStep } from "./savings-result.js";
import { hasOutcome, reading, state } from "./savings-state.js";

const STEPS = [["file", "Your file"], ["home", "Your home"], ["result", "Your savings"]];

export const SavingsPage = {
  components: { HomeStep, MeterDrop, ReadingStep, ResultStep },
  props: ["step"],
  emits: ["edit"],
  setup(props) {
    const [view, offers, busy, error] = [shallowRef(), shallowRef(), ref(false), ref("")];
    let latest = 0;
    async function read() {
      const mine = ++latest;
      busy.value = true;
      try {
        offers.value ??= await call("savings_offers");
        const answer = await call("meter", reading());
        if (mine === latest) [view.value, error.value] = [answer, ""];
      } catch (failure) {
        if (mine === latest) [view.value, error.value] = [null, failure.message];
      }
      busy.value = mine !== latest && busy.value;
    }
    watch(() => state.file, () => (view.value = null));
    watch(() => JSON.stringify(reading()), () => state.file && read(), { immediate: true });
    const furthest = computed(() => (busy.value || !view.value?.ready ? 0 : hasOutcome() ? 2 : 1));
    const at = computed(() => Math.min(furthest.value, Math.max(0, STEPS.findIndex(([name]) => name === props.step))));
    // So that the page does not jump ahead by itself when a later step opens again.
    watch([at, busy], () => !busy.value && props.step && location.replace(`#/savings/${STEPS[at.value][0]}`));
    return { STEPS, state, view, offers, busy, error, furthest, at };
  },
  template: `
    <div v-if="!state.file" class="welcome"><MeterDrop/></div>
    <div v-else class="savings">
      <div class="bar"><div class="about"><h1>What would it save me?</h1><p>{{ state.file }}</p></div>
        <nav class="steps" aria-label="Steps"><a v-for="([name, label], n) in STEPS" :href="n <= furthest ? '#/savings/' + name : null"
          :aria-current="n === at ? 'step' : null">{{ n + 1 }}. {{ label }}</a></nav>
        <MeterDrop v-if="at === 0" brief/>
        <progress v-if="busy" aria-label="Reading the file"></progress></div>
      <p v-if="error" class="fault" role="alert">{{ error }}</p>
      <p v-else-if="!view" class="muted">Reading the file…</p>
      <div v-else-if="at === 0" :inert="busy"><ReadingStep :view="view" :offers="offers"/></div>
      <HomeStep v-else-if="at === 1" :sizes="view.sizes" :offers="offers"/>
      <ResultStep v-else @edit="$emit('edit', $event)"/>
    </div>`,
};
