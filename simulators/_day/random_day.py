"""Writes a scenario from a seed, with each kind of mistake and oddity now and then."""

from random import Random

from simulators._day.plans import stop_ids


def random_route(random: Random, stops: int, containers: int | None = None) -> list[str]:
    """The sentences for one route. Each stop takes part in one of them at most, so they cannot clash."""
    order = stop_ids(stops)
    free = list(order)
    lines = [f"stops {stops}", *([f"containers {containers}"] if containers else [])]
    lines += [f"{stop} has high priority" for stop in order if random.random() < 0.4]

    def take(count: int) -> list[str]:
        picked = sorted(random.sample(free, count))
        free[:] = [stop for stop in free if stop not in picked]
        return picked

    def revisit(stop: str) -> None:
        if random.random() < 0.6 and stop != order[-1]:
            order.insert(random.randint(order.index(stop) + 2, len(order)), stop)

    if random.random() < 0.3:
        lines.append("load a wrong container" + random.choice(["", " and take it back"]))
    for _ in range(random.randint(0, stops // 2)):
        form = random.choice(_FORMS)
        if len(free) < 2:
            break
        a, b = take(2) if "{b}" in form else take(1) * 2
        lines.append(form.format(a=a, b=b, seconds=random.randint(20, 120), metres=random.randint(60, 230)))
        if form.startswith(("skip", "{b} is beside")):
            order.remove(b)
        elif "forget" in form or form.endswith(("instead", "unload {b}'s container")):
            revisit(a)
    if len(free) >= 2 and random.random() < 0.2:
        early, late = (order.index(stop) for stop in take(2))
        order[early], order[late] = order[late], order[early]
    order = [stop for index, stop in enumerate(order) if order[index - 1 : index] != [stop]]
    return [*lines, f"order {' '.join(order)}"]


_FORMS = (
    "load all but {a}'s container",
    "load all but {b}'s container; after {a} call at the depot",
    "at {a} unload {b}'s container",
    "at {a} unload {b}'s container instead",
    "at {a} unload {b}'s container and put it back",
    "swap {a} and {b}",
    "at {a} forget a container",
    "at {a} find the shop shut",
    "at {a} park {metres} m away",
    "at {a} lose GPS",
    "at {a} shut the doors for {seconds} s",
    "{b} is beside {a}; at {a} also serve {b}",
    "after {a} rest 6 minutes",
    "after {a} rest {seconds} s",
    "after {a} lose {b}'s container",
    "after {a} wait {seconds} s beside {b}",
    "skip {b}",
)
