// A chart as a table, and as a figure for a slide.
import { echarts } from "nicegui-echart";
import { INK, optionsFor } from "./chart-options.js";
import { call, download, interval } from "./common.js";
import { endOf, local, offsetText } from "./zone.js";

const [WIDTH, HEIGHT, FONT] = [1280, 720, 20];

/** A quoted cell that a spreadsheet will not take for a formula. */
const cell = (text) => `"${text.replace(/^\s*[=+\-@]|^[\t\r]/, "'$&").replaceAll('"', '""')}"`;
const stamp = (ms) => cell(local(ms).toISOString().slice(0, ms % 1000 ? 23 : 19).replace("T", " ") + offsetText(ms));

/** For series that are in no table of the results. */
function asDrawn({ times, lines, unit, rightUnit }) {
  const heads = ["time", ...lines.map((line) => `${line.name} ${(line.right ? rightUnit : unit) ?? ""}`.trim())];
  const rows = times.map((time, n) => [stamp(time), ...lines.map((line) => line.values[n])]);
  return [heads.map(cell), ...rows].map((row) => `${row.join(",")}\n`).join("");
}

/** With a `source`, the server gives every row of each line's `column`, however few are drawn. */
export async function saveTable(chart) {
  const text = chart.source ? await call("csv", { ...chart.source, columns: chart.lines.map((line) => line.column) }) : asDrawn(chart);
  download(`${chart.title}.csv`, URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" })));
}

function figureOptions(chart, range) {
  const options = optionsFor({ ...chart, mark: null, span: null }, range, FONT);
  const [from, to] = range ?? [chart.times[0], endOf(chart.times.at(-1), chart.joined ?? 1)];
  const legendRows = Math.ceil(chart.lines.reduce((width, { name }) => width + 70 + 0.55 * FONT * name.length, 0) / WIDTH);
  const subtext = `${interval(from, to, true)}${chart.joined > 1 ? `, in blocks of ${chart.joined} steps` : ""}`;
  const data = chart.lines.map(({ name, stacked }) => (stacked ? { name, icon: "roundRect" } : { name, itemStyle: { opacity: 0 } }));
  return {
    ...options,
    title: { text: chart.title, subtext, left: 20, top: 24, itemGap: FONT, textStyle: { fontSize: 1.5 * FONT, color: INK }, subtextStyle: { fontSize: FONT, color: INK } },
    legend: { data, bottom: 16, itemGap: 24, itemWidth: 32, textStyle: { fontSize: FONT, color: INK } },
    grid: { ...options.grid, left: options.grid.left + FONT, right: options.grid.right + FONT, top: 7 * FONT, bottom: (3 + 2.2 * legendRows) * FONT },
    dataZoom: [{ ...options.dataZoom[0], show: false }],
  };
}

export function saveImage(chart, range) {
  const figure = echarts.init(document.createElement("div"), null, { width: WIDTH, height: HEIGHT });
  figure.setOption(figureOptions(chart, range));
  download(`${chart.title}.png`, figure.getDataURL({ pixelRatio: 2, backgroundColor: "#fff" }));
  figure.dispose();
}
