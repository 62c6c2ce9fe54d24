"""Prins's local search: 2-opt, crossover, and moves and exchanges of up to three orders, first improvement.

It needs fixed, symmetric travel times, one kind of van, and no rules but capacity and a longest route.
"""

from planner._kernel.compiling import apart, inner, narrow, wide
from planner._kernel.operators import reverse
from planner._kernel.paths import END, length, route_end
from planner._kernel.records import Array, Model

# The rows of the working space. By position: the node, with 0 for the depot; its route's head and last
# position; the load and time up to it. By place: its position, and whether no move was found at it.
NODE, HEAD, TAIL, POSITION, IS_SETTLED = range(5)
LOAD, TIME = range(2)

_LONGEST_STRING = 3
_MOST_NEIGHBOURS = 30
_LEAST_GAIN = 1e-7


@apart
def descend(model: Model, path: Array, parent: Array, whole: Array, sums: Array) -> None:
    """Routes that the local optimum `parent` also has are looked at only once a move touches them.

    `whole` and `sums` are room for the rows above, each as long as a path.
    """
    count = length(path)
    node = whole[NODE]
    for position in range(count):
        node[position] = max(path[position], 0)
    _settle_shared(path, parent, whole[POSITION], whole[IS_SETTLED])
    node[count] = node[count + 1] = 0  # An empty route, for a move to open.
    count += 1
    _index(model, whole, sums, wide(0), count)
    is_improved = True
    while is_improved:
        is_improved = False
        for position in range(count):
            place = node[position]
            if place and not whole[IS_SETTLED, place]:
                if _improve_at(model, whole, sums, position, count):
                    is_improved = True
                else:
                    whole[IS_SETTLED, place] = True
    end = 0
    for position in range(count):
        if node[position] or node[position + 1]:
            path[end] = node[position] or -1
            end += 1
    path[end] = END


@inner
def _settle_shared(path: Array, parent: Array, positions: Array, is_settled: Array) -> None:
    positions[:] = 0
    for position in range(length(parent)):
        positions[max(parent[position], 0)] = position
    head = 0
    while path[head] != END:
        end, start = route_end(path, head), positions[path[head + 1]] - 1
        is_shared = start >= 0 and parent[start] < END and route_end(parent, start) - start == end - head
        for step in range(1, end - head):
            is_shared = is_shared and parent[start + step] == path[head + step]
        for position in range(head + 1, end):
            is_settled[path[position]] = is_shared
        head = end


@apart
def _index(model: Model, whole: Array, sums: Array, first: int, last: int) -> None:
    """Of the routes from the head at `first` to the one that holds the position before `last`."""
    node, head = whole[NODE], first
    while head < last:
        sums[LOAD, head] = sums[TIME, head] = 0
        tail = head
        while node[tail + 1]:
            tail += 1
            order = model.orders[node[tail]]
            sums[LOAD, tail] = sums[LOAD, tail - 1] + order.deliver
            sums[TIME, tail] = sums[TIME, tail - 1] + _leg(model, node, tail - 1, tail) + order.service_s
            whole[POSITION, node[tail]] = tail
        for position in range(head, tail + 1):
            whole[HEAD, position], whole[TAIL, position] = head, tail
        head = tail + 1


@inner
def _leg(model: Model, node: Array, first: int, second: int) -> float:
    return float(model.leaving[0, narrow(node[narrow(first)]), narrow(node[narrow(second)])])


@inner
def _improve_at(model: Model, whole: Array, sums: Array, at: int, count: int) -> bool:
    """Tries each move that joins this order to a nearer one than it has beside it, or to the depot."""
    node = whole[NODE]
    reach = max(_leg(model, node, at - 1, at), _leg(model, node, at, at + 1))
    for near in model.nearest[node[at], 1 : _MOST_NEIGHBOURS + 1]:
        if model.leaving[0, node[at], near] >= reach:
            break
        other = wide(whole[POSITION, near])
        if node[other] == near and _improve_between(model, whole, sums, at, other - 1, other):
            return True
    head = wide(0)
    while head < count and model.leaving[0, node[at], 0] < reach:
        if _improve_between(model, whole, sums, at, wide(whole[TAIL, head]), head):
            return True
        head = wide(whole[TAIL, head]) + 1
    return False


@apart
def _improve_between(model: Model, whole: Array, sums: Array, at: int, before: int, behind: int) -> bool:
    """`before` and `behind` are the positions from which a leg leads to the neighbour, and on from it."""
    node = whole[NODE]
    for one, two in ((at - 1, behind), (at, before), (at, behind), (at - 1, before)):
        if _shortens(model, node, one, two) and _try_cuts(model, whole, sums, one, two):
            return True
    # A string that begins or ends with this order lands beside the neighbour, in place of another string.
    for size in range(1, _LONGEST_STRING + 1):
        for other_size in range(_LONGEST_STRING + 1):
            for one, two, anchor in ((at - 1, behind, behind), (at - size, before - other_size, before)):
                if one < whole[HEAD, at] or one + size > whole[TAIL, at]:
                    continue
                if two < whole[HEAD, anchor] or two + other_size > whole[TAIL, anchor]:
                    continue
                change = _change(model, node, one, size, two, other_size) + _change(
                    model, node, two, other_size, one, size
                )
                if change < -_LEAST_GAIN and _try_strings(model, whole, sums, one, size, two, other_size):
                    return True
    return False


@inner
def _shortens(model: Model, node: Array, one: int, two: int) -> bool:
    old = _leg(model, node, one, one + 1) + _leg(model, node, two, two + 1) - _LEAST_GAIN
    turned = _leg(model, node, one, two) + _leg(model, node, one + 1, two + 1)
    return one != two and min(turned, _leg(model, node, one, two + 1) + _leg(model, node, two, one + 1)) < old


@inner
def _fits(model: Model, load: float, time_s: float) -> bool:
    kind = model.kinds[0]
    return bool(load <= kind.capacity and time_s <= kind.end_s - kind.start_s)


@inner
def _rest(model: Model, whole: Array, sums: Array, at: int) -> tuple[float, float]:
    """The load, and the time from reaching the stop after `at` until the route's end."""
    node, tail = whole[NODE], whole[TAIL, at]
    time_s = (
        sums[TIME, tail] + _leg(model, node, tail, tail + 1) - sums[TIME, at] - _leg(model, node, at, at + 1)
    )
    return sums[LOAD, tail] - sums[LOAD, at], time_s


@apart
def _try_cuts(model: Model, whole: Array, sums: Array, one: int, two: int) -> bool:
    """Cuts the legs after two positions, and joins their ends in either other way."""
    one, two = min(one, two), max(one, two)
    node = whole[NODE]
    old = _leg(model, node, one, one + 1) + _leg(model, node, two, two + 1) - _LEAST_GAIN
    heads, tails = _leg(model, node, one, two), _leg(model, node, one + 1, two + 1)
    forth, back = _leg(model, node, one, two + 1), _leg(model, node, two, one + 1)
    if whole[HEAD, one] == whole[HEAD, two]:
        if heads + tails >= old:
            return False
        reverse(node, one + 1, two)
    else:
        (load_a, rest_a), (load_b, rest_b) = _rest(model, whole, sums, one), _rest(model, whole, sums, two)
        if (
            forth + back < old
            and _fits(model, sums[LOAD, one] + load_b, sums[TIME, one] + forth + rest_b)
            and _fits(model, sums[LOAD, two] + load_a, sums[TIME, two] + back + rest_a)
        ):
            _exchange(whole, one, whole[TAIL, one] - one, two, whole[TAIL, two] - two)
        elif (
            heads + tails < old
            and _fits(model, sums[LOAD, one] + sums[LOAD, two], sums[TIME, one] + heads + sums[TIME, two])
            and _fits(model, load_a + load_b, rest_a + tails + rest_b)
        ):
            reverse(node, one + 1, two)  # With the routes between, whose direction does not matter.
        else:
            return False
    _changed(model, whole, sums, one, two)
    return True


@apart
def _try_strings(
    model: Model, whole: Array, sums: Array, one: int, size_a: int, two: int, size_b: int
) -> bool:
    """Exchanges the string after one position with that after another. Either may be empty."""
    if one > two:
        one, size_a, two, size_b = two, size_b, one, size_a
    node = whole[NODE]
    if one + size_a >= two:  # They touch, so the gain was reckoned wrongly.
        return False
    load_a, time_a = _string(model, node, sums, one, size_a)
    load_b, time_b = _string(model, node, sums, two, size_b)
    time_a, time_b = (
        _change(model, node, one, size_a, two, size_b) + time_b - time_a,
        _change(model, node, two, size_b, one, size_a) + time_a - time_b,
    )
    if whole[HEAD, one] != whole[HEAD, two] and not (
        _has_room(model, whole, sums, one, load_b - load_a, time_a)
        and _has_room(model, whole, sums, two, load_a - load_b, time_b)
    ):
        return False
    _exchange(whole, one, size_a, two, size_b)
    _changed(model, whole, sums, one, two)
    return True


@inner
def _change(model: Model, node: Array, gap: int, gap_size: int, string: int, size: int) -> float:
    """In the legs at one string's ends, when another takes its place."""
    return _joins(model, node, gap, gap_size, string, size) - _joins(
        model, node, gap, gap_size, gap, gap_size
    )


@inner
def _joins(model: Model, node: Array, gap: int, gap_size: int, string: int, size: int) -> float:
    """The legs that join a string into the place of another."""
    if size == 0:
        return _leg(model, node, gap, gap + gap_size + 1)
    return _leg(model, node, gap, string + 1) + _leg(model, node, string + size, gap + gap_size + 1)


@inner
def _string(model: Model, node: Array, sums: Array, after: int, size: int) -> tuple[float, float]:
    lead = _leg(model, node, after, after + 1) if size else 0.0
    return sums[LOAD, after + size] - sums[LOAD, after], sums[TIME, after + size] - sums[TIME, after] - lead


@inner
def _has_room(model: Model, whole: Array, sums: Array, at: int, load: float, time_s: float) -> bool:
    tail = whole[TAIL, at]
    back = _leg(model, whole[NODE], tail, tail + 1)
    return _fits(model, sums[LOAD, tail] + load, sums[TIME, tail] + back + time_s)


@inner
def _exchange(whole: Array, one: int, size_a: int, two: int, size_b: int) -> None:
    """By reversals: the whole stretch, and then each of its three parts."""
    node, last = whole[NODE], two + size_b
    reverse(node, one + 1, last)
    reverse(node, one + 1, one + size_b)
    reverse(node, one + size_b + 1, last - size_a)
    reverse(node, last - size_a + 1, last)


@apart
def _changed(model: Model, whole: Array, sums: Array, one: int, two: int) -> None:
    first, last = wide(whole[HEAD, one]), wide(whole[TAIL, two])
    _index(model, whole, sums, first, last + 1)
    for at in (first, last):
        for position in range(whole[HEAD, at], whole[TAIL, at] + 1):
            whole[IS_SETTLED, whole[NODE, position]] = False
