// A chart over time.
import { echarts } from "nicegui-echart";
import { computed, onMounted, onUnmounted, ref, watch } from "vue";
import { saveImage, saveTable } from "./chart-files.js";
import { INK, PALETTE, colourOf, dashOf, optionsFor, shiftOf } from "./chart-options.js";
import { amount, attempt } from "./common.js";
import { runClock } from "./zone.js";

export { INK, PALETTE };

const STEPS_IN_FOCUS = 96;

/** A column of the series, in the colour of that number. */
export const lineOf = (series, name, column, colour, more) => ({ name, column, values: series[column] ?? [], colour: PALETTE[colour], ...more });

/** Each kind stacked, with what it takes above the axis and what it gives below, under the net load. */
export function powerLines(legend, series) {
  const line = (name, colour, column) => ({ name, colour, column, values: series[column] ?? [] });
  const kinds = legend.map(({ kind, label, colour }) => ({ ...line(label, colour, `${kind}_kw`), stacked: true }));
  return [...kinds.filter(({ values }) => values.some(Boolean)), line("Net load", INK, "net_kw")];
}

/**
 * `times` are the starts of steps, or of blocks of `joined` steps, unless they are `instants`. `limits` are drawn as
 * ratings, `words` name the values 0, 1 and so on, and a new `focus` zooms to its time `at`.
 */
export const TimeChart = {
  props: ["title", "times", "lines", "unit", "rightUnit", "span", "mark", "empty", "joined", "instants", "limits", "words", "shade", "focus", "source"],
  setup(props) {
    const element = ref();
    const range = ref(null);
    let chart, dragging, shift;
    function draw() {
      if (dragging || !chart) return;
      shift = shiftOf(props, range.value);
      const fontSize = 0.8 * parseFloat(getComputedStyle(document.documentElement).fontSize);
      chart.setOption(optionsFor(props, range.value, fontSize), { replaceMerge: ["series", "yAxis"] });
    }
    const observer = new ResizeObserver(() => (chart.resize(), draw()));
    const release = () => (dragging = false);
    onMounted(() => {
      chart = echarts.init(element.value);
      chart.on("datazoom", () => {
        const { start, end, startValue, endValue } = chart.getOption().dataZoom[0];
        range.value = end - start > 99.9 ? null : [startValue - shift, endValue - shift];
      });
      element.value.addEventListener("pointerdown", () => (dragging = true));
      for (const name of ["pointerup", "pointercancel"]) addEventListener(name, release);
      observer.observe(element.value);
    });
    onUnmounted(() => {
      for (const name of ["pointerup", "pointercancel"]) removeEventListener(name, release);
      observer.disconnect();
      chart.dispose();
    });
    watch(() => [props.lines, props.mark, range.value], draw);
    watch(() => props.focus, (focus) => {
      const half = (STEPS_IN_FOCUS * runClock.value.step) / 2;
      const fits = !focus || props.times.length <= STEPS_IN_FOCUS;
      range.value = fits ? null : [Math.max(props.times[0], focus.at - half), Math.min(props.times.at(-1), focus.at + half)];
    });

    function zoom(factor, shift = 0) {
      const [first, last] = [props.times[0], props.times.at(-1)];
      const [from, to] = range.value ?? [first, last];
      const width = (to - from) * factor;
      const start = Math.max(first, Math.min(last - width, (from + to - width) / 2 + shift * width));
      range.value = width < last - first ? [start, start + width] : null;
    }
    const save = (how) => attempt(() => how(props, range.value));
    const latest = computed(() => props.lines.map(({ name, values }) => `${name} ${amount(props.words?.[values.at(-1)] ?? values.at(-1))}`).join(", "));
    const keyOf = (line, n) =>
      line.stacked ? { background: line.colour } : { borderTop: `3px ${dashOf(line, n)} ${colourOf(line, n)}`, height: 0, width: "1.2em", borderRadius: 0 };
    return { element, range, zoom, save, saveTable, saveImage, latest, keyOf };
  },
  template: `
    <section class="card chart" :aria-label="title">
      <header><h2>{{ title }}</h2><slot/>
        <span class="tools">
          <button class="icon" aria-label="Zoom in" title="Zoom in" @click="zoom(0.5)"><q-icon name="zoom_in"/></button>
          <button class="icon" aria-label="Zoom out" title="Zoom out" :disabled="!range" @click="zoom(2)"><q-icon name="zoom_out"/></button>
          <button class="icon" aria-label="Save as CSV" title="Save as CSV" :disabled="!times.length" @click="save(saveTable)"><q-icon name="table_view"/></button>
          <button class="icon" aria-label="Save as image" title="Save as image" :disabled="!times.length" @click="save(saveImage)"><q-icon name="image"/></button>
        </span>
      </header>
      <div class="plot">
        <div ref="element" role="img" tabindex="0" :aria-label="title + '. Latest: ' + latest"
          @keydown.left.prevent="zoom(1, -0.25)" @keydown.right.prevent="zoom(1, 0.25)"
          @wheel.ctrl.prevent="zoom($event.deltaY < 0 ? 0.8 : 1.25)"></div>
        <p v-if="!times.length" class="empty">{{ empty ?? "Press Play, or Step." }}</p>
      </div>
      <ul class="legend"><li v-for="(line, n) in lines"><i :style="keyOf(line, n)"></i>{{ line.name }}</li></ul>
    </section>`,
};
