// Under the canvas: what the last change did elsewhere, and what the check has found.
import { checkInFull, draft } from "./draft.js";

export const DraftStatus = {
  emits: ["go"],
  setup: () => ({ draft, checkInFull }),
  template: `
    <div class="verdict">
      <p v-if="draft.remarks.length" class="remarks" role="status"><q-icon name="info"/><span>{{ draft.remarks.join(" ") }}</span></p>
      <ul v-if="draft.faults.length" class="faults" aria-label="Faults"><li v-for="fault in draft.faults"><button @click="$emit('go', fault)">
        <q-icon name="error"/><span><b>{{ [fault.line && "Line " + fault.line, fault.place, ...fault.configurations].filter(Boolean).join(", ") }}</b> {{ fault.text }}</span></button></li></ul>
      <p v-else-if="draft.waiting || draft.check.state === 'checking'" class="muted" role="status"><q-icon name="hourglass_top"/>Checking…</p>
      <p v-else-if="draft.check.state !== 'done'" class="muted" role="status"><q-icon name="help"/>
        <span>{{ draft.check.state === "large" ? "Only its keys and values are checked, as it has many sites." : "The check did not finish." }}</span>
        <button @click="checkInFull(true)">Check it in full</button></p>
      <p v-else-if="draft.unsent == null" class="sound" role="status"><q-icon name="check_circle"/>No faults</p>
      <ul v-if="draft.check.notes.length" class="notes" aria-label="Notes"><li v-for="note in draft.check.notes"><b>Note</b> {{ note }}</li></ul>
    </div>`,
};
