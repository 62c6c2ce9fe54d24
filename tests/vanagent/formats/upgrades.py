"""Mornings that are cut short for an upgrade, and how each goes on.

Run as a script on the import path of a released commit, it writes that release's journal for each:

    PYTHONPATH=CHECKOUT python tests/vanagent/formats/upgrades.py FOLDER
"""

import gzip
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from drivers._observations import Temperature, Temperatures
from tests.vanagent.van import STOPS, Van, epc, make_plan
from vanagent._core.inputs import Report
from vanagent._core.rules import Rules
from vanagent._journal.files import open_journal
from vanagent._journal.keeper import Keeper

PLAN = make_plan(STOPS | {"D": (4000, "D1", 'min-c="2" max-c="8"')})
RULES = Rules(out_of_range_s=60)


def loading(van):
    van.open()
    van.put_in("A1 A2 B1 F1")


def unloading(van):
    van.load()
    van.visit("A", out="A1", into="E1")
    van.drive("B")
    van.open()
    van.take_out("B1 C1")


def leaving(van):
    van.load()
    van.visit("A", out="A1 C1")
    van.set_off("B")
    van.wait(12)


def blind(van):
    van.load()
    van.serve("A")
    van.has_gps = False
    van.drive("B")
    van.open()
    van.take_out("B1")


def troubled(van):
    """A dead tag on the driver's word, a tag in a shadow, and goods that have spoilt."""
    van.load(but="B2")
    van.tell(Report(None, reason="loaded", epc=epc("B2")))
    van.set_off("A")
    van.wait(35)
    van.shadowed = {epc("C1")}
    van.arrive()
    for _ in range(9):
        van.wait(10)
        van.tell(Temperatures((Temperature("fridge", 19, 5),)))
    van.open()
    van.take_out("A1")


MORNINGS = {morning.__name__: morning for morning in (loading, unloading, leaving, blind, troubled)}


def van_after(name):
    van = Van(PLAN, RULES)
    MORNINGS[name](van)
    return van


if __name__ == "__main__":
    for name in MORNINGS:
        with tempfile.TemporaryDirectory() as folder:
            with closing(open_journal(Path(folder))[0]) as journal:
                keeper = Keeper(journal, RULES)
                for t, observation in van_after(name).seen:
                    keeper.observe(t, observation)
                keeper.commit({})
            whole = (Path(folder) / "journal.db").read_bytes()
        (Path(sys.argv[1]) / f"journal-{name}.db.gz").write_bytes(gzip.compress(whole, mtime=0))
