// A meter's channels over labels that the server has written in local time.
import { echarts } from "nicegui-echart";
import { onMounted, onUnmounted, ref, watch } from "vue";
import { PALETTE } from "./charts.js";
import { amount } from "./common.js";

const colourOf = (n) => PALETTE[n % PALETTE.length];

function optionsFor({ labels, lines }) {
  const fontSize = 0.8 * parseFloat(getComputedStyle(document.documentElement).fontSize);
  const text = { color: "#52606d", fontSize };
  return {
    animation: false, textStyle: { fontFamily: "Roboto, sans-serif" },
    grid: { left: 3.6 * fontSize, right: 1.5 * fontSize, top: 2.4 * fontSize, bottom: 2.2 * fontSize },
    // Drawn on the canvas, so that a column's name is never read as HTML.
    tooltip: { trigger: "axis", confine: true, renderMode: "richText", valueFormatter: (kw) => amount(kw, "kW") },
    xAxis: { type: "category", data: labels, axisLabel: { ...text, hideOverlap: true, padding: [0, 8] }, axisLine: { onZero: false } },
    yAxis: { type: "value", name: "kW", splitNumber: 4, axisLabel: text, nameTextStyle: { ...text, align: "right" } },
    series: lines.map(({ name, values }, n) => ({
      type: "line", name, data: values, color: colourOf(n), showSymbol: false, lineStyle: { width: 1.5 }, areaStyle: { opacity: 0.15 },
    })),
  };
}

export const MeterPlot = {
  props: ["plot"],
  setup(props) {
    const element = ref();
    let chart;
    const draw = () => chart.setOption(optionsFor(props.plot), true);
    const observer = new ResizeObserver(() => (chart.resize(), draw()));
    onMounted(() => ((chart = echarts.init(element.value)), observer.observe(element.value)));
    onUnmounted(() => (observer.disconnect(), chart.dispose()));
    watch(() => props.plot, draw);
    return { element, colourOf };
  },
  template: `
    <section class="card chart" :aria-label="plot.title"><header><h2>{{ plot.title }}</h2></header>
      <div class="plot"><div ref="element" role="img" :aria-label="plot.title + ', in kW'"></div></div>
      <ul class="legend"><li v-for="(line, n) in plot.lines"><i :style="{ background: colourOf(n) }"></i>{{ line.name }}</li></ul>
    </section>`,
};
