"""Steps a dashboard's run, and reads what its pages would be given."""


def after(desk, steps):
    for _ in range(steps):
        desk.pace("step")
    return desk.news()


def card_of(desk, site, name):
    return next(agent for agent in desk.site(site)["agents"] if agent["name"] == name)


def state_of(desk, site, name):
    return card_of(desk, site, name)["state"]


def go_to(run, hours):
    run.call(lambda simulation: simulation.hurry_to(round(hours * 3.6e9)))
