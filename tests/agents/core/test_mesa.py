"""Mesa's own ways of acting: plain agents, and the events of Mesa 3.5."""

import pickle

import mesa
import pytest

import wattville as wv
from support import site

LOAD = site({"load": {"power_kw": 1}}, step="1h")
HAS_EVENTS = hasattr(mesa.Model, "schedule_event")


class Dimmer(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.seen = []

    def step(self):
        self.seen.append((self.model.steps, self.model["a/meter"].import_kwh))
        self.model.bus.publish("a/load/set", {"level": 0.5})

    def switch_off(self):
        self.seen.append(f"off at {self.model.time:g}")
        self.model.bus.publish("a/load/set", {"level": 0, "for": "15min"})


def test_a_plain_agent_steps_once_a_step_until_it_is_removed():
    sim = wv.Simulation(LOAD)
    agent = Dimmer(sim)
    sim.step()
    sim.run("3h")
    agent.remove()
    sim.run()
    assert agent.seen == [(1, 1.0), (2, 1.5), (3, 2.0)]


def test_plain_agents_have_numbers_of_their_own():
    sim = wv.Simulation(LOAD)
    Dimmer.create_agents(sim, 2)
    assert sorted(sim.agents.get("unique_id")) == [1, 2, 3, 4, 5, 6]


def test_one_that_fails_is_named():
    sim = wv.Simulation(LOAD)
    Dimmer(sim).seen = None
    with pytest.raises(wv.SimulationError, match=r"Dimmer.step failed at step 1: AttributeError"):
        sim.run()


def test_the_model_has_events_only_if_mesa_has():
    assert hasattr(wv.Simulation, "schedule_event") == hasattr(wv.Simulation, "run_for") == HAS_EVENTS


if HAS_EVENTS:  # Mesa 3.5 needs Python 3.12

    def test_events_fire_at_their_instant_also_between_steps_and_in_copies():
        sim = wv.Simulation(LOAD)
        agent = Dimmer(sim)
        sim.schedule_event(agent.switch_off, at=0.5)
        sim.schedule_event(agent.switch_off, at=0.8).cancel()
        sim.schedule_recurring(agent.switch_off, mesa.time.Schedule(interval=1, start=2, count=2))
        sim.run("1h15min")
        sim.schedule_event(agent.switch_off, after=0.25)
        for each in (sim.fork(), pickle.loads(pickle.dumps(sim)), sim):
            each.run_for(2.75)
            # A quarter of an hour off saves 0.25 kWh at full power, and 0.125 at half.
            steps = [(1, 0.75), "off at 1.5", (2, 1.125), "off at 2", (3, 1.5), "off at 3", (4, 1.875)]
            assert each.agents_by_type[Dimmer].get("seen") == [["off at 0.5", *steps]]
            assert each.time == each.steps == 4

    def test_events_of_one_time_go_by_priority_and_survive_saving(tmp_path):
        sim = wv.Simulation(LOAD)
        sim.order = []

        def note(name):
            def event():
                sim.order.append(name)

            return event

        sim.schedule_event(low := note("low"), at=2, priority=mesa.time.Priority.LOW)
        sim.schedule_event(high := note("high"), at=2, priority=mesa.time.Priority.HIGH)
        del low, high
        sim.save(tmp_path)
        for each in (sim.fork(), wv.Simulation.restore(tmp_path)):
            each.run_until(2.5)
            assert (each.order, each.now.strftime("%H:%M")) == (["high", "low"], "02:30")
        assert sim.order == []
