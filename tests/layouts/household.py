"""A home's energy flows, in whole multiples of a file's last digit so that its columns add up exactly."""

from math import cos, exp, pi


def bell(hour, centre, width):
    return exp(-(((hour - centre) / width) ** 2))


def flows(draft, quantum_kwh, *, pv, battery, fine_netting):
    rng = draft.rng
    per_kw = draft.minutes / 60 / quantum_kwh
    base, morning, evening = rng.uniform(0.15, 0.5), rng.uniform(0.3, 1.2), rng.uniform(0.6, 2.2)
    peak_kw = rng.uniform(3, 10) if pv else 0
    capacity = round(rng.uniform(3, 10) / quantum_kwh) if battery else 0
    limit = round(3 * per_kw)
    sunshine = {day: rng.uniform(0.35, 0.9) for day in draft.groups(lambda moment: moment.date())}
    hemisphere = -1 if draft.zone.key.startswith("Australia") else 1
    summer = hemisphere * cos(2 * pi * (draft.local[0].timetuple().tm_yday - 172) / 365)
    stored, rows = 0, []
    for moment in draft.local:
        hour = moment.hour + (moment.minute + draft.minutes / 2) / 60
        load_kw = (base + morning * bell(hour, 7.5, 1.2) + evening * bell(hour, 19, 2)) * rng.uniform(0.7, 1.3)
        load_kw += rng.uniform(0.5, 2) if 7 < hour < 22 and rng.random() < 0.05 else 0
        sun = max(0, bell(hour, 12 + moment.dst().seconds / 3600, 3.2 + 0.8 * summer) - 0.05)
        load = round(load_kw * per_kw)
        made = round(peak_kw * sunshine[moment.date()] * (0.8 + 0.2 * summer) * sun * rng.uniform(0.8, 1.1) * per_kw)
        charge = min(max(made - load, 0), limit, capacity - stored)
        discharge = min(max(load - made, 0), limit, stored)
        stored += charge - discharge
        net = load - made + charge - discharge
        # Where the two are close, the flow changes direction within the interval.
        both = int(min(load, made) * rng.uniform(0, 0.25)) if fine_netting and abs(load - made) < load else 0
        bought, sold = max(net, 0) + both, max(-net, 0) + both
        rows.append(
            {
                "import": bought,
                "export": sold,
                "net": net,
                "consumption": load,
                "generation": made,
                "self": made - sold,
                "charge": charge,
                "discharge": discharge,
            }
        )
    return {key: [row[key] for row in rows] for key in rows[0]}
