// Step 1: how the file was read, and the questions that it leaves open.
import { ref } from "vue";
import { amount } from "./common.js";
import { ChannelsDialog } from "./savings-channels.js";
import { MeterPlot } from "./savings-plot.js";
import { answer, state } from "./savings-state.js";

const setZone = (timezone) => answer("Time zone", timezone, { timezone }, ["timezone"]);

const ZoneSelect = {
  props: ["zones", "zone"],
  setup: () => ({ setZone }),
  template: `
    <select :value="zone ?? ''" @change="setZone($event.target.value)"><option value="" disabled>Choose any zone…</option>
      <option v-if="zone && !zones.includes(zone)">{{ zone }}</option><option v-for="each in zones">{{ each }}</option></select>`,
};

export const ReadingStep = {
  components: { ChannelsDialog, MeterPlot, ZoneSelect },
  props: ["view", "offers"],
  setup() {
    const choose = (question, { label, keys }) => (question.is_of_zone ? setZone(keys.timezone) : answer(question.text, label, keys));
    return { state, amount, choose, naming: ref(false) };
  },
  template: `
    <div class="board">
      <section v-if="view.refusal.length" class="card w12 asks" role="alert"><h2>This file cannot show your savings</h2>
        <p v-for="text in view.refusal">{{ text }}</p></section>
      <section v-for="question in view.questions" class="card w12 asks" role="group" :aria-label="question.text">
        <p>{{ question.text }}</p>
        <div class="line"><button v-for="choice in question.choices" @click="choose(question, choice)">{{ choice.label }}</button>
          <ZoneSelect v-if="question.is_of_zone" :zones="offers.zones" aria-label="Any time zone"/>
          <button v-else-if="!question.choices.length" @click="naming = true">Say what each column is</button></div></section>
      <template v-if="view.totals">
        <dl class="tiles w12"><div v-for="[label, value, unit] in view.totals" class="card"><dt>{{ label }}</dt><dd>{{ amount(value, unit) }}</dd></div></dl>
        <div v-if="!view.refusal.length" class="w12 confirm">
          <p>{{ view.span }}. <b>{{ view.ready ? "Do these totals match your bills or records for that time?" : "These figures are a guess until you have answered above." }}</b></p>
          <a v-if="view.ready" class="button primary" href="#/savings/home">Yes, go on</a></div>
        <MeterPlot v-for="(plot, n) in view.plots" :class="view.plots.length < 2 ? 'w12' : n ? 'w4' : 'w8'" :plot="plot"/>
        <section class="card w6" aria-label="Columns"><header><h2>What became of each column</h2>
          <button class="tools" @click="naming = true">Change the columns</button></header>
          <table class="uses"><tbody><tr v-for="[name, use] in view.columns"><th scope="row">{{ name }}</th><td>{{ use }}</td></tr></tbody></table></section>
        <section class="card w6" aria-label="How it was read"><header><h2>How it was read</h2></header>
          <label v-if="!view.questions.some((each) => each.is_of_zone)" class="check">Time zone <ZoneSelect :zones="offers.zones" :zone="view.zone"/></label>
          <ul class="caveats"><li v-for="note in view.notes">{{ note }}</li></ul></section>
      </template>
      <section v-if="state.answers.length" class="card w12" aria-label="Your answers"><header><h2>Your answers</h2></header>
        <ul class="files"><li v-for="(each, n) in state.answers"><span><span class="muted">{{ each.topic }}</span> <b>{{ each.label }}</b></span>
          <button :aria-label="'Take back: ' + each.label" @click="state.answers.splice(n, 1)">Take back</button></li></ul></section>
    </div>
    <ChannelsDialog v-if="naming" :directions="view.directions" :words="offers.directions" @close="naming = false"/>`,
};
