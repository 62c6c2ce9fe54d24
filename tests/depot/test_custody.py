from types import SimpleNamespace

import pytest

from depot._queries.custody import whereabouts_of

UNLOADINGS = ("delivered", "misplaced", "returned")


def follow(story):
    """Each move is its hour, route, meaning and stop.

    Route 1 is the item's own, and route 9 lists contents.
    """
    moves = []
    for hour, route, meaning, stop in map(str.split, filter(None, story.split(","))):
        event, series = "unloaded" if meaning in UNLOADINGS else "loaded", route if route in "189" else None
        moves.append(
            SimpleNamespace(
                time_s=int(hour) * 3600, route=route, meaning=meaning, stop=stop, event=event, series=series
            )
        )
    found = whereabouts_of(SimpleNamespace(series="1", departure_s=0), moves, lambda move: move.route == "9")
    return ", ".join(
        f"{w.state} {w.move.stop if w.move else '-'}{'' if w.is_certain else '?'}" for w in found
    )


OUT = "0 1 dispatched WH,"


@pytest.mark.parametrize(
    ("story", "rows"),
    [
        ("", "not_loaded -"),
        (OUT, "aboard WH"),
        (OUT + "1 1 delivered A, 2 1 collected A, 3 1 returned WH, 24 8 dispatched WH", "delivered A"),
        (OUT + "1 1 delivered A, 2 1 collected A, 3 1 misplaced B", "delivered A, misplaced B?"),
        (OUT + "1 1 misplaced B, 2 1 recovered B, 3 1 delivered A", "recovered B, delivered A"),
        (OUT + "1 1 misplaced B, 72 2 collected B, 73 2 returned WH", "misplaced B"),
        (OUT + "1 1 returned WH, 2 1 dispatched WH, 3 1 delivered A", "delivered A"),
        (OUT + "1 1 returned WH, 24 2 unplanned WH, 25 2 misplaced B", "returned WH, misplaced B?"),
        (OUT + "1 1 returned WH, 24 8 dispatched WH, 25 8 delivered A", "returned WH, misplaced A?"),
        (OUT + "1 1 returned WH, 24 9 dispatched WH, 25 9 delivered B", "returned WH"),
        ("-30 8 dispatched WH, -29 8 delivered B, -1 2 unplanned WH, 1 2 misplaced C", "misplaced C"),
        ("-30 2 unplanned WH, -29 2 misplaced B", "not_loaded -"),
        ("24 2 unplanned WH, 25 2 misplaced B", "not_loaded -, misplaced B?"),
        ("24 9 dispatched WH, 25 9 delivered B, 48 2 unplanned WH", "not_loaded -"),
    ],
)
def test_a_recall_names_every_pharmacy_that_may_have_the_goods(story, rows):
    assert follow(story) == rows
