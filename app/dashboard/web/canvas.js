// The editor's canvas: boxes to move, pins to join, links to bend, and annotations.
import { computed, nextTick, onMounted, ref, shallowRef, watch } from "vue";
import { notify } from "./common.js";
import { WIDTH, drawingOf, drawn, targetsOf } from "./diagram.js";
import { edit, idOf } from "./draft.js";

const ARROWS = { ArrowLeft: [-10, 0], ArrowRight: [10, 0], ArrowUp: [0, -10], ArrowDown: [0, 10] };
const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
const snapped = (number) => Math.max(0, Math.round(number / 2) * 2);

/** From side to side, or around the right of boxes that are above one another. A bend is a point to pass through. */
function route(a, b, bend, nth) {
  const side = (node, right) => [node.x + (right ? WIDTH : 0), node.y + Math.min(node.height / 2, 27)];
  const apart = Math.abs(a.x - b.x) > WIDTH;
  const [rightOfA, rightOfB] = bend ? [a, b].map((node) => bend[0] > node.x + WIDTH / 2) : apart ? [b.x > a.x, a.x > b.x] : [true, true];
  const [start, end] = [side(a, rightOfA), side(b, rightOfB)];
  start[1] += 14 + 8 * nth;
  const pull = apart ? Math.abs(end[0] - start[0]) / 2 : 44 + 14 * nth;
  const handles = [[start[0] + (rightOfA ? pull : -pull), start[1]], [end[0] + (rightOfB ? pull : -pull), end[1]]];
  const middle = [0, 1].map((axis) => (start[axis] + end[axis] + 3 * (handles[0][axis] + handles[1][axis])) / 8);
  const pulled = handles.map((handle) => handle.map((at, axis) => at + (bend ? ((bend[axis] - middle[axis]) * 4) / 3 : 0)));
  return { path: `M${start}C${pulled.join(" ")} ${end}`, middle: bend ?? middle };
}

export const Canvas = {
  props: ["diagram", "level", "selected"],
  emits: ["select", "open", "join", "drop", "remove"],
  setup(props, { emit }) {
    const [frame, sheet, zoom, moving, joining] = [ref(), ref(), ref(1), shallowRef(), shallowRef()];
    const drawing = computed(() => moving.value ?? drawingOf(props.level));
    const nodes = computed(() =>
      props.diagram.nodes.map((node) => {
        const at = drawing.value.at[node.place.join("/")];
        return Array.isArray(at) ? { ...node, x: +at[0], y: +at[1] } : node;
      }),
    );
    const links = computed(() => {
      const [byId, seen] = [new Map(nodes.value.map((node) => [node.id, node])), new Map()];
      return props.diagram.links.flatMap((link) => {
        const [a, b] = [byId.get(link.from), byId.get(link.to)];
        if (!a || !b) return [];
        const [pair, key] = [link.from + link.to, `${a.title} ${link.label ?? "to"} ${b.title}`];
        if (seen.has(pair + link.label)) return [];
        seen.set(pair + link.label).set(pair, (seen.get(pair) ?? -1) + 1);
        const id = link.place && idOf(link.place);
        return [{ ...link, key, id, ...route(a, b, drawing.value.bends[key], link.implied ? -1.75 : seen.get(pair)) }];
      });
    });
    const size = computed(() => {
      const corners = [...nodes.value.map((node) => [node.x + WIDTH, node.y + node.height]), ...drawing.value.shapes.map((s) => [s.x + s.w, s.y + s.h])];
      return [0, 1].map((axis) => Math.max(0, ...corners.map((corner) => corner[axis])) + 44);
    });
    const fit = () => (zoom.value = Math.max(0.4, Math.min(rem() / 12, (frame.value.clientWidth - 2) / size.value[0], Math.max(0.7, frame.value.clientHeight / size.value[1]))));
    onMounted(fit);
    watch(() => [props.level, props.diagram.nodes.length], () => ((joining.value = null), nextTick(fit)));

    function pointOf({ clientX, clientY }) {
      const { left, top } = sheet.value.getBoundingClientRect();
      return [(clientX - left) / zoom.value, (clientY - top) / zoom.value];
    }
    /** Follows the pointer. `finish` is called only if it moved. */
    function drag(start, step, finish) {
      const stop = new AbortController();
      let moved = false;
      addEventListener("pointermove", (event) => {
        const by = [(event.clientX - start.clientX) / zoom.value, (event.clientY - start.clientY) / zoom.value];
        if ((moved ||= Math.hypot(...by) > 4)) step(by, event);
      }, stop);
      for (const name of ["pointerup", "pointercancel"]) addEventListener(name, (event) => (stop.abort(), moved && finish(event)), stop);
    }
    async function keep(next = moving.value) {
      moving.value = next;
      await edit(drawn(props.level, next));
      if (moving.value === next) moving.value = null;
    }
    const shapeId = (n) => idOf(["shape", n]);
    function shifted(ids, before, boxes, [dx, dy]) {
      const at = boxes.filter(({ id }) => ids.includes(id)).map((node) => [node.place.join("/"), [snapped(node.x + dx), snapped(node.y + dy)]]);
      const shapes = before.shapes.map((s, n) => (ids.includes(shapeId(n)) ? { ...s, x: snapped(s.x + dx), y: snapped(s.y + dy) } : s));
      return { ...before, at: { ...before.at, ...Object.fromEntries(at) }, shapes };
    }
    function grab(event, id) {
      if (joining.value) return land(id);
      const others = props.selected.filter((each) => each !== id);
      const had = others.length < props.selected.length;
      const ids = event.shiftKey ? (had ? others : [...others, id]) : had ? props.selected : [id];
      const [before, boxes] = [drawing.value, nodes.value];
      emit("select", ids);
      if (event.pointerId) drag(event, (by) => (moving.value = shifted(ids, before, boxes, by)), () => keep());
    }
    function resize(event, n) {
      const before = drawing.value;
      const grown = (s, [dx, dy]) => ({ ...s, w: Math.round(s.w + dx), h: Math.round(s.h + dy) });
      drag(event, (by) => (moving.value = { ...before, shapes: before.shapes.with(n, grown(before.shapes[n], by)) }), () => keep());
    }
    function bend(event, link) {
      const before = drawing.value;
      emit("select", [link.id]);
      drag(event, (_, now) => (moving.value = { ...before, bends: { ...before.bends, [link.key]: pointOf(now).map(snapped) } }), () => keep());
    }
    function straighten(link) {
      const { [link.key]: _, ...bends } = drawing.value.bends;
      keep({ ...drawing.value, bends });
    }
    function annotate(kind) {
      const shape = { kind, x: 30, y: size.value[1] - 24, w: 180, h: { text: 30, box: 100, line: 0 }[kind], ...(kind === "text" && { text: "A note" }) };
      const shapes = [...drawing.value.shapes, shape];
      keep({ ...drawing.value, shapes }).then(() => emit("select", [shapeId(shapes.length - 1)]));
    }

    function beginJoin(event, node, pin) {
      const targets = targetsOf(nodes.value, node, pin);
      if (!targets.length) return notify(`Nothing here can be joined to the ${pin.label} of ${node.title}.`, true);
      joining.value = { node, pin, targets, from: [node.x + WIDTH, node.y + node.height - 21 - 26 * (node.pins.length - 1 - node.pins.indexOf(pin))] };
      if (event.type === "keydown") return nextTick(() => sheet.value.querySelector(".node.target")?.focus());
      drag(event, (_, now) => (joining.value &&= { ...joining.value, to: pointOf(now) }), (now) =>
        land(document.elementFromPoint(now.clientX, now.clientY)?.closest(".node")?.dataset.id));
    }
    function land(id) {
      const { node, pin, targets } = joining.value ?? {};
      joining.value = null;
      if (targets?.includes(id)) emit("join", node, pin, nodes.value.find((each) => each.id === id));
      else if (node && id && id !== node.id) notify("These two cannot be connected.", true);
    }
    function key(event) {
      if (event.key === "Escape") joining.value ? (joining.value = null) : emit("select", []);
      else if (["Delete", "Backspace"].includes(event.key)) emit("remove");
      else if (ARROWS[event.key] && props.selected.length) keep(shifted(props.selected, drawing.value, nodes.value, ARROWS[event.key]));
      else return;
      event.preventDefault();
    }
    const drop = (event) =>
      emit("drop", event.dataTransfer.getData("text/plain"), nodes.value.find(({ id }) => id === event.target.closest(".node")?.dataset.id), pointOf(event).map(snapped));
    const tidy = () => keep({ ...drawing.value, at: {}, bends: {} });
    const blank = () => ((joining.value = null), emit("select", []));
    return {
      frame, sheet, zoom, joining, drawing, nodes, links, size, fit, grab, resize, bend, straighten, annotate, beginJoin, key,
      drop, tidy, blank, shapeId, idOf, WIDTH,
    };
  },
  template: `
    <div class="canvas-tools"><slot/>
      <span class="tools">
        <button v-for="[kind, icon] in [['text', 'title'], ['box', 'crop_square'], ['line', 'horizontal_rule']]" class="icon"
          :aria-label="'Draw a ' + kind" :title="'Draw a ' + kind" @click="annotate(kind)"><q-icon :name="icon"/></button>
        <button class="icon" aria-label="Arrange" title="Arrange the boxes and route the links" @click="tidy"><q-icon name="auto_fix_high"/></button>
        <button class="icon" aria-label="Zoom out" @click="zoom = Math.max(0.3, zoom / 1.2)"><q-icon name="remove"/></button>
        <button class="icon" aria-label="Zoom in" @click="zoom = Math.min(2, zoom * 1.2)"><q-icon name="add"/></button>
      </span></div>
    <div ref="frame" class="canvas" :class="{ joining }" role="group" aria-label="Canvas" tabindex="0" @keydown="key"
      @dragover.prevent @drop.prevent="drop" @pointerdown.self="blank">
      <div class="room" :style="{ width: size[0] * zoom + 'px', height: size[1] * zoom + 'px' }">
      <div ref="sheet" class="sheet" :style="{ width: size[0] + 'px', height: size[1] + 'px', scale: zoom }" @pointerdown.self="blank">
        <svg :width="size[0]" :height="size[1]">
          <marker id="arrow" viewBox="0 0 8 8" refX="7" refY="4" markerWidth="5" markerHeight="5" orient="auto"><path d="M0 0 8 4 0 8z" fill="context-stroke"/></marker>
          <g v-for="(shape, n) in drawing.shapes" class="shape" :class="{ selected: selected.includes(shapeId(n)) }" tabindex="0" role="button"
            :aria-label="shape.text ?? shape.kind" :transform="'translate(' + [+shape.x, +shape.y] + ')'"
            @pointerdown="grab($event, shapeId(n))" @keydown.enter="grab($event, shapeId(n))">
            <text v-if="shape.kind === 'text'" y="20">{{ shape.text }}</text>
            <template v-else><path :d="shape.kind === 'line' ? 'M0 0l' + [+shape.w, +shape.h] : 'M0 0h' + +shape.w + 'v' + +shape.h + 'H0z'" :class="{ box: shape.kind === 'box' }"/>
              <circle :cx="+shape.w" :cy="+shape.h" r="7" @pointerdown.stop="resize($event, n)"/></template>
          </g>
          <path v-for="link in links" class="link" :d="link.path" :marker-end="link.implied ? null : 'url(#arrow)'"
            :class="{ implied: link.implied, wrong: link.wrong, selected: [link.id, link.from, link.to].some((id) => selected.includes(id)) && !link.implied }"/>
          <path v-if="joining?.to" class="link selected" :d="'M' + joining.from + 'L' + joining.to"/>
        </svg>
        <div v-for="node in nodes" :key="node.id" :data-id="node.id" class="node" role="group" tabindex="0" :aria-label="node.title"
          :class="{ selected: selected.includes(node.id), wrong: node.wrong, target: joining?.targets.includes(node.id) }"
          :style="{ left: node.x + 'px', top: node.y + 'px', width: WIDTH + 'px', '--tint': node.colour }"
          @pointerdown="grab($event, node.id)" @keydown.enter.self.prevent="grab($event, node.id)" @dblclick="node.opens != null && $emit('open', node.opens)">
          <header><span class="glyph"><q-icon :name="node.icon"/></span><div><b>{{ node.title }}</b><small>{{ node.subtitle }}</small></div>
            <span v-if="node.wrong" class="count" :aria-label="node.wrong + ' faults'">{{ node.wrong }}</span>
            <button v-if="node.opens != null" class="icon" :aria-label="'Open ' + node.title" title="Open" @pointerdown.stop @click="$emit('open', node.opens)"><q-icon name="open_in_full"/></button></header>
          <button v-for="row in node.rows" class="entry" :aria-label="node.title + '/' + row.name" :class="{ wrong: row.wrong, selected: selected.includes(idOf(row.place)) }"
            @pointerdown="joining || $event.stopPropagation()" @click="$event.target.closest('.joining') || (row.place ? $emit('select', [idOf(row.place)]) : $emit('open', node.opens))">
            <q-icon :name="row.wrong ? 'error' : row.icon"/><span>{{ row.name }}</span><small>{{ row.note }}</small></button>
          <button v-for="pin in node.pins" class="entry pin" :aria-label="'Connect ' + pin.label + ' of ' + node.title"
            @pointerdown.stop="beginJoin($event, node, pin)" @keydown.enter.prevent="beginJoin($event, node, pin)">
            <small>{{ pin.note }}</small><span>{{ pin.label }}</span><i></i></button>
        </div>
        <template v-for="link in links"><button v-if="link.id" class="tag" :aria-label="'Link ' + link.key"
          :class="{ wrong: link.wrong, selected: selected.includes(link.id), quiet: links.length > 12 }" :style="{ left: link.middle[0] + 'px', top: link.middle[1] + 'px' }"
          @pointerdown="bend($event, link)" @keydown.enter="$emit('select', [link.id])" @dblclick="straighten(link)"><span>{{ link.label }}</span></button></template>
      </div></div>
    </div>`,
};
