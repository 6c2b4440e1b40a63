// The sites on their streets, coloured by one value each.
import { computed, onMounted, ref, watch } from "vue";
import { ALARM } from "./chart-options.js";
import { amount, percent } from "./common.js";

// From blue through pale to orange, which the common kinds of colour blindness leave apart.
const RAMP = [[8, 69, 148], [86, 170, 224], [240, 240, 232], [245, 166, 66], [166, 54, 3]];
const HOUSE = "M0-.55.5-.1V.45H-.5V-.1z";

const set = (element, name, value) => element.getAttribute(name) === value || element.setAttribute(name, value);

function colourAt(position) {
  const along = Math.round((Math.max(-1, Math.min(1, position)) + 1) * 16) / 8;
  const n = Math.min(3, Math.floor(along));
  return `rgb(${RAMP[n].map((low, c) => Math.round(low + (RAMP[n + 1][c] - low) * (along - n)))})`;
}

/** `scale` has the `middle` that is drawn pale, the `reach` to either end, a `unit`, and words for the ends. */
export const StreetMap = {
  props: ["layout", "names", "values", "scale", "off", "loadings", "real", "refused", "outside"],
  emits: ["open"],
  setup(props, { emit }) {
    const [svg, houses, wires, pointed] = [ref(), ref(), ref(), ref(null)];
    const whole = computed(() => {
      const { sites, lines, size } = props.layout;
      const points = [...sites, ...lines.flatMap((line) => [line.from, line.to])];
      const [[x, width], [y, height]] = [0, 1].map((axis) => {
        const low = points.reduce((least, point) => Math.min(least, point[axis]), Infinity);
        const high = points.reduce((most, point) => Math.max(most, point[axis]), -Infinity);
        const margin = Math.max(1.2 * size, (6 * size - high + low) / 2);
        return [low - margin, high - low + 2 * margin];
      });
      return { x, y, width, height };
    });
    const zoomed = ref(null);
    const view = computed(() => zoomed.value ?? whole.value);

    // Colours go straight to the elements: there may be thousands, several times a second.
    function paint() {
      const off = new Set(props.off ?? []);
      [...houses.value.children].forEach((house, n) => {
        const value = props.values?.[n];
        const colour = value == null ? "#fff" : colourAt((value - props.scale.middle) / props.scale.reach);
        set(house, "fill", off.has(n) ? "#111" : colour);
      });
      [...wires.value.children].forEach((wire, n) => {
        const loading = props.loadings?.[n] ?? 0;
        set(wire, "stroke", loading > 1 ? ALARM : props.layout.feeder ? "#7b8794" : "#d9dfe5");
        set(wire, "stroke-width", String(props.layout.feeder ? 1.2 + Math.round(8 * Math.min(loading, 1.3)) / 2 : 4));
      });
    }
    onMounted(paint);
    watch(() => [props.values, props.scale, props.off, props.loadings], paint, { flush: "post" });

    function zoom(factor, centre) {
      const { x, y, width, height } = view.value;
      const [cx, cy] = centre ?? [x + width / 2, y + height / 2];
      const next = { x: cx + (x - cx) * factor, y: cy + (y - cy) * factor, width: width * factor, height: height * factor };
      zoomed.value = next.width < 0.99 * whole.value.width ? next : null;
    }
    function wheel(event) {
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.value.getScreenCTM().inverse());
      zoom(event.deltaY < 0 ? 0.8 : 1.25, [x, y]);
    }
    let dragged = 0;
    function move(event) {
      if (!event.buttons) pointed.value = event.target.dataset.n ? +event.target.dataset.n : null;
      if (!event.buttons || !zoomed.value) return;
      const { a } = svg.value.getScreenCTM();
      dragged += Math.hypot(event.movementX, event.movementY);
      zoomed.value = { ...view.value, x: view.value.x - event.movementX / a, y: view.value.y - event.movementY / a };
    }
    function click(event) {
      if (dragged < 5 && event.target.dataset.n) emit("open", props.names[event.target.dataset.n]);
      dragged = 0;
    }
    const walk = (by) => (pointed.value = ((pointed.value ?? -by / 2 - 0.5) + by + props.names.length) % props.names.length);
    const placed = (n, grow = 1) => `translate(${props.layout.sites[n]}) scale(${props.layout.size * grow})`;
    const caption = computed(() => {
      const n = pointed.value;
      if (n == null) return "";
      const remarks = [[props.off, "cut off"], [props.refused, "refused"], [props.outside, "voltage out of range"]].filter(([sites]) => sites?.includes(n));
      return [`${props.names[n]}: ${amount(props.values?.[n], props.scale.unit)}`, ...remarks.map(([, text]) => text)].join(", ");
    });
    const transformers = computed(() => props.layout.lines.flatMap((line, n) => (line.transformer ? [{ at: line.to, loading: props.loadings?.[n] }] : [])));
    const gradient = `linear-gradient(90deg, ${RAMP.map((colour) => `rgb(${colour})`)})`;
    return { svg, houses, wires, pointed, view, zoomed, zoom, wheel, move, click, walk, placed, caption, transformers, gradient, amount, percent, ALARM, HOUSE };
  },
  template: `
    <div class="map" :class="{ zoomed, crowded: names.length > 400 }">
      <svg ref="svg" :viewBox="[view.x, view.y, view.width, view.height].join(' ')" tabindex="0" role="application"
        aria-label="Map of the sites. Arrow keys choose one, and Enter opens it." @wheel.ctrl.prevent="wheel"
        @pointermove="move" @pointerleave="pointed = null" @click="click"
        @keydown.right.prevent="walk(1)" @keydown.down.prevent="walk(1)" @keydown.left.prevent="walk(-1)"
        @keydown.up.prevent="walk(-1)" @keydown.enter="pointed != null && $emit('open', names[pointed])">
        <g ref="wires" v-memo="[layout]" class="wires">
          <path v-for="line in layout.lines" :d="'M' + line.from + 'L' + line.to"
            :stroke-dasharray="line.open || line.transformer ? '2 8' : null"/>
        </g>
        <g ref="houses" v-memo="[layout]" class="houses">
          <path v-for="(_, n) in names" :data-n="n" :d="HOUSE" :transform="placed(n)"/>
        </g>
        <g v-for="{ at, loading } in transformers" class="transformer" :class="{ overloaded: loading > 1 }"
          :transform="'translate(' + at + ') scale(' + layout.size * (loading > 1 ? 1.3 : 1) + ')'">
          <circle r=".5" cx="-.25"/><circle r=".5" cx=".25" :fill-opacity="+(loading > 1)"/>
          <text v-if="loading > 1" transform="scale(.05)" y="-15">{{ percent(loading) }}</text></g>
        <circle v-for="n in outside" r="1" class="outside" :transform="placed(n, 0.7)"/>
        <path v-for="n in refused" class="refusal" d="M-.5-.5l1 1m0-1l-1 1" :transform="placed(n)"/>
        <circle v-for="{ n, stale } in real" r="1" class="real-ring" :class="{ stale }" :transform="placed(n, 0.8)"/>
        <path v-if="pointed != null" class="pointed" :d="HOUSE" :transform="placed(pointed, 1.35)"/>
      </svg>
      <output class="caption" aria-live="polite" v-show="caption">{{ caption }}</output>
      <footer>
        <div class="ramp"><i :style="{ background: gradient }"></i>
          <span>{{ amount(scale.middle - scale.reach, scale.unit) }} {{ scale.low }}</span>
          <span>{{ amount(scale.middle + scale.reach, scale.unit) }} {{ scale.high }}</span></div>
        <ul class="legend"><li v-if="off?.length"><i style="background: #111"></i>{{ off.length }} cut off</li>
          <li v-if="loadings?.some((each) => each > 1)"><i :style="{ background: ALARM, height: '4px' }"></i>overloaded</li>
          <li v-if="outside?.length"><i class="ring alarm"></i>{{ outside.length }} out of voltage range</li>
          <li v-if="refused?.length"><b>✕</b> {{ refused.length }} refused</li>
          <li v-if="real?.length"><i class="ring"></i>real device</li></ul>
        <span class="tools">
          <button class="icon" aria-label="Zoom in on the map" @click="zoom(0.6, layout.sites[pointed])"><q-icon name="add"/></button>
          <button class="icon" aria-label="Zoom out of the map" :disabled="!zoomed" @click="zoom(1 / 0.6)"><q-icon name="remove"/></button>
        </span>
      </footer>
    </div>`,
};
