"""Writes a scenario from a seed, with each kind of mistake and oddity now and then."""

from collections.abc import Callable, Iterable
from random import Random

from simulators._day.plans import stop_ids


def random_route(
    random: Random,
    stops: int,
    containers: int | None = None,
    conditions: Iterable[str] = (),
    chance: float = 1,
) -> list[str]:
    """The sentences for one route. Each stop takes part in one mistake at most, so they cannot clash.

    Each of the `conditions`, named as in `CONDITIONS`, is added with that `chance`. They are drawn last, so a
    seed gives the same mistakes with and without them.
    """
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
    lines.append(f"order {' '.join(order)}")
    for name in conditions:
        if random.random() < chance:
            lines += CONDITIONS[name](random, list(dict.fromkeys(order)))
    return lines


def _tags_near_by(random: Random, stops: list[str]) -> list[str]:
    pallet = f"at the depot a pallet of {random.randint(10, 40)} stands near by"
    conveyor = "at the depot a conveyor passes the door"
    return [
        *random.choice(([pallet], [conveyor], [pallet, conveyor])),
        f"at {random.choice(stops)} a van stands alongside",
        f"after {random.choice(stops)} wait {random.randint(20, 120)} s beside another van",
    ]


def _dips(random: Random, stops: list[str]) -> list[str]:
    return [
        f"all tags dip every {random.randint(60, 300)} s",
        f"at {random.choice(stops)} all tags dip {random.randint(4, 12)} dB for {random.randint(5, 40)} s",
    ]


def _two_antennas(random: Random, stops: list[str]) -> list[str]:
    lines = ["two antennas"]
    for stop in stops:
        if random.random() < 0.3:
            lines.append(f"at {stop} shade antenna {random.randint(1, 2)} for {random.randint(3, 20)} s")
    if random.random() < 0.3:
        lines.append(
            f"{random.choice(['at', 'after'])} {random.choice(stops)} antenna {random.randint(1, 2)} dies"
        )
    return lines


def _dead_tags(random: Random, stops: list[str]) -> list[str]:
    index = random.randrange(len(stops))
    before = random.choice(["the depot", *stops[:index]])
    death = random.choice([f"{stops[index]} has a dead tag", f"after {before} {stops[index]}'s tag dies"])
    return [death, "vouch for dead tags"] if random.random() < 0.7 else [death]


def _reference_tag(random: Random, stops: list[str]) -> list[str]:
    """On half the days with the fault that the tag is there to show."""
    fault = f"after {random.choice(stops)} antenna 1 dies for {random.randint(20, 120)} s"
    return ["a reference tag", fault] if random.random() < 0.5 else ["a reference tag"]


# Each writes its sentences, given the stops at which the van parks, in their order.
CONDITIONS: dict[str, Callable[[Random, list[str]], list[str]]] = {
    "thin walls": lambda random, stops: [f"walls {random.randint(2, 8)} dB"],
    "tags near by": _tags_near_by,
    "bursts": lambda random, stops: [
        f"{random.randint(10, 40)}% of tags miss in bursts of {random.randint(1, 4)} s"
    ],
    "dips": _dips,
    "two antennas": _two_antennas,
    "dead tags": _dead_tags,
    "no strength": lambda random, stops: ["the reader gives no strength"],
    "reference tag": _reference_tag,
}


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
