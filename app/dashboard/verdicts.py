"""What came of a person's action, in words. `done` is true only if every device has confirmed it."""

from collections import Counter
from typing import Any

from wattville.agents.core.declarations import Action
from wattville.base.errors import invalid
from wattville.dashboard.controls import Members, control_of
from wattville.dashboard.receipts import Fate, Receipt, is_real

Verdict = dict[str, Any]
_NOT_ARRIVED = "on its way, or lost"


def of_command(receipts: list[Receipt], members: Members) -> Verdict:
    for each in (each for each in receipts if each.error):
        raise invalid(each.error, "")
    text = "\n".join(f"{each.agent.name}: {_sentence(each, members)}." for each in receipts)
    return {"done": all(each.outcome is Fate.DONE for each in receipts), "text": text}


def _sentence(receipt: Receipt, members: Members) -> str:
    agent, name, outcome, _ = receipt
    if outcome is Fate.NOT_ARRIVED:
        return f"{name} is not confirmed. The command is {_NOT_ARRIVED}"
    if isinstance(agent.actuators[name], Action):
        state = agent.state
        return f"{name} is {_shown(state[name])}" if name in state else f"{name} was carried out"
    if outcome is Fate.UNCONFIRMED:
        return f"{name} is being sent to the real device. Its card shows what it confirms"
    control = control_of(agent, agent.actuators[name], members)
    holder = f", held by {control['holder']}" if control["holder"] else ""
    value = "left to the device" if control["value"] is None else _shown(control["value"])
    if outcome is Fate.UNCHANGED:
        return f"you held no command on {name}. It is {value}{holder}"
    return f"{name} {'is' if outcome is Fate.DONE else 'stays'} {value}{holder}"


def of_power(receipts: list[Receipt], on: bool, members: Members) -> Verdict:
    """By what each meter now says of its supply."""
    others = Counter(filter(None, (_why_not(each, on, members) for each in receipts)))
    text = f"The power is {'on' if on else 'cut'} at {len(receipts) - others.total():,} of {_sites(len(receipts))}."
    text += "".join(f"\nAt {_sites(count)} {why}." for why, count in others.items())
    real = 0 if on else sum(is_real(agent) for each in receipts for agent in members[each.agent.site])
    text += "\nReal devices are not switched off by this: the run only stops counting their power." * bool(real)
    return {"done": not (others or real), "text": text}


def _why_not(receipt: Receipt, on: bool, members: Members) -> str:
    meter = receipt.agent
    if meter.state["connected"] == on:
        return "there is an outage" if on and meter.state["supply"] != "grid" else ""
    if receipt.outcome is Fate.NOT_ARRIVED:
        return f"the command is {_NOT_ARRIVED}"
    holder = control_of(meter, meter.actuators["connected"], members)["holder"] or "the scenario"
    return f"it stays {'off' if on else 'on'}, held by {holder}"


def of_event(receipts: list[Receipt], answers: list[bool | None]) -> Verdict:
    """`answers` are the households', with None where the request has not arrived. `receipts` leave out who refused."""
    worst: dict[Any, Fate] = {}
    for agent, _, outcome, _ in receipts:
        worst[agent] = max(outcome, worst.get(agent, outcome), key=lambda each: each.value)
    counts = Counter(worst.values())
    parts = {
        "taken": counts[Fate.DONE],
        "held by somebody else": counts[Fate.OVERRULED],
        "real, and yet to confirm": counts[Fate.UNCONFIRMED],
        _NOT_ARRIVED: counts[Fate.NOT_ARRIVED],
        "refused by the device": counts[Fate.REFUSED],
    }
    text = f"Households: {answers.count(True):,} of {len(answers):,} agreed.\n" * bool(answers)
    listed = "; ".join(f"{count:,} {what}" for what, count in parts.items() if count)
    text += f"Commands to devices: {listed or 'none taken'}."
    return {"done": counts[Fate.DONE] == len(worst) and all(answers), "text": text}


def _sites(count: int) -> str:
    return f"{count:,} site{'s' * (count != 1)}"


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value)
