// The bar that plays, pauses and shows the clock.
import { computed, onMounted, onUnmounted, ref } from "vue";
import { Modal, amount, attempt, call, clock, day } from "./common.js";
import { isRepeated, offsetText } from "./zone.js";

const NOTICEABLE_S = 5;

export const Transport = {
  components: { Modal },
  props: ["about", "news"],
  emits: ["changed"],
  setup(props, { emit }) {
    const asking = ref(false);
    const pace = (what, speed = 1) => attempt(() => call("pace", { do: what, speed })).then(() => emit("changed"));
    const toggle = () => pace(props.news.paused ? "play" : "pause");
    function shortcut(event) {
      if (event.target.closest("input, select, textarea, dialog") || event.ctrlKey || event.metaKey || event.altKey) return;
      if (!props.news.running) return;
      if (event.key === "p") toggle();
      if (event.key === "s") pace("step");
    }
    onMounted(() => addEventListener("keydown", shortcut));
    onUnmounted(() => removeEventListener("keydown", shortcut));
    const speeds = computed(() => [...new Set([...props.about.speeds, props.news.speed])].filter(Number).sort((a, b) => a - b));
    const lateness = computed(() => {
      const { behind_s: behind, lag_s: lag, paused } = props.news;
      if (behind > NOTICEABLE_S || (behind && paused)) {
        return `${behind < 120 ? `${Math.round(behind)} s` : `${Math.round(behind / 60)} min`} behind the real time`;
      }
      return !paused && lag > 1 ? `${amount(lag)} s behind` : "";
    });
    return { asking, pace, toggle, speeds, lateness, amount, clock, day, isRepeated, offsetText };
  },
  template: `
    <div class="bar transport">
      <button class="primary play" aria-keyshortcuts="p" :disabled="!news.running" @click="toggle">
        <q-icon :name="news.paused || !news.running ? 'play_arrow' : 'pause'"/>{{ news.paused || !news.running ? "Play" : "Pause" }}</button>
      <button aria-keyshortcuts="s" :disabled="!news.running" @click="pace('step')"><q-icon name="skip_next"/>Step</button>
      <select aria-label="Speed" :value="news.speed" @change="pace('speed', $event.target.value)">
        <option v-for="speed in speeds" :value="speed">{{ amount(speed) }}×</option><option value="max">Max</option></select>
      <button v-if="about.own" class="icon" aria-label="Start again" title="Start again" @click="asking = true"><q-icon name="replay"/></button>
      <p class="clock" role="timer"><b>{{ clock(news.now, about.clock.step < 60000 || news.speed < 60) }}</b>
        {{ isRepeated(news.now) ? "UTC" + offsetText(news.now) : "" }} {{ day(news.now) }}</p>
      <slot/>
      <span v-if="!news.running" class="badge">Ended</span>
      <span v-else-if="lateness" class="badge bad">{{ lateness }}</span>
      <div class="about"><h1>{{ about.name }}</h1><p>{{ about.description }}</p></div>
      <progress v-if="about.clock.end" aria-label="Progress" :value="news.now - about.clock.start" :max="about.clock.end - about.clock.start"></progress>
      <Modal v-if="asking" title="Start again?" @close="asking = false">
        <form @submit.prevent="asking = false; pace('restart')"><p>This run and all that was done to it will be discarded, on every open page.</p>
          <div class="line"><button type="button" @click="asking = false">Keep it</button><button class="danger">Discard and start again</button></div></form>
      </Modal>
    </div>`,
};
