// This interval against its target, the month's peak, and the month's savings.
import { $, fill, html, styled } from "./dom.js";
import { UNKNOWN, clock, duration, kilowatts, money, power } from "./format.js";
import { refresher } from "./refresh.js";

const ON_TARGET_KW = 0.05;
const figure = (kw) => [power(kw), kw != null && html("small", "", " kW")];
const refreshSavings = refresher(showSavings, (problem) => showSavings({ problem }));

export function showFigures(status) {
  const { interval_mean_kw: mean, target_kw: aim, interval_start_s: start, interval_end_s: end } = status;
  const [verdict, tone] = judge(status);
  fill($("interval-time"), `${clock(start)}–${clock(end)} · ${duration(end - status.time_s)} left`);
  fill($("mean"), ...figure(mean));
  fill($("verdict"), mean == null ? "No grid reading in this interval yet" : "mean from the grid", verdict && " · ", verdict && html("b", tone, verdict));
  showGauge(mean, aim, status.month_peak_kw, status.target_is_limit ? "Limit" : "Target", tone);

  const rate = status.site.demand_charge_per_kw;
  const peak = status.month_peak_kw || null;
  fill($("peak"), ...figure(peak));
  const length = duration(end - start);
  fill($("peak-note"), peak ? `Highest ${length} mean` : "No interval has counted yet", peak && rate && `, billed at ${money(rate)} a kW`);
  refreshSavings("api/history?period=month", `${status.history_saves} ${start}`);
}

function judge({ interval_mean_kw: mean, target_kw: aim, target_is_limit: isLimit }) {
  if (mean == null || aim == null) return [];
  const name = isLimit ? "limit" : "target";
  if (mean > aim + ON_TARGET_KW) return [`${kilowatts(mean - aim)} over the ${name}`, "warn"];
  if (isLimit) return ["within the limit", "good"];
  return [mean < aim - ON_TARGET_KW ? `${kilowatts(aim - mean)} under the target` : "on target", "good"];
}

// With no target, the month's peak is the mark to stay under.
function showGauge(mean, aim, peak, name, tone) {
  const mark = aim ?? (peak || null);
  const low = Math.min(0, mean * 1.1, mark * 1.4);
  const high = Math.max(1, mean * 1.1, mark * 1.4);
  const percent = (kw) => (100 * (kw - low)) / (high - low);
  $("gauge-fill").className = tone ?? "";
  styled($("gauge-fill"), { left: `${percent(Math.min(mean, 0))}%`, width: `${percent(Math.abs(mean)) - percent(0)}%` });
  $("gauge-target").hidden = mark == null;
  const shift = percent(mark) < 20 ? "0" : percent(mark) > 80 ? "-100%" : "-50%";
  styled($("gauge-target"), { left: `${percent(mark)}%`, "--shift": shift });
  fill($("gauge-target").firstChild, `${aim == null ? "Month’s peak" : name} ${kilowatts(mark)}`);
}

function showSavings({ saved, bills, problem }) {
  const priced = bills && Object.values(bills).some((bill) => bill.cost);
  fill($("saved"), priced ? money(saved.no_battery) : UNKNOWN);
  if (priced) fill($("saved-note"), `against no battery; ${money(saved.self_consumption)} against self-consumption`);
  else fill($("saved-note"), problem ?? (bills ? "Nothing has had a price yet" : "Nothing is recorded yet"));
}
