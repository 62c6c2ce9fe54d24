"""Which containers are inside the van, from reads that miss some and catch others outside.

Each tag is believed inside or outside, and gathers evidence for the other side until that passes a
threshold. docs/cargo.md explains the method.
"""

from dataclasses import dataclass, field
from math import ceil, log
from typing import Literal

from drivers._observations import Round
from vanagent._core.rules import Rules

# "open": halted, and cargo can move. "shut": halted, and it cannot.
Hold = Literal["open", "shut", "driving"]

# Evidence is in nats: at 12, chance explains it once in 160,000 times.
_PROOF = 12
_SUSPICION = 6
_LEAST_GAP = 0.02  # No tag is trusted to answer more than 98% of rounds.
_LONGEST_GAP = 8  # A longer silence is a shadow, and says nothing of the read rate.
_MOST_WEIGHT = 32
_GAP_KEPT = 1 - 1 / _MOST_WEIGHT
_DROP_DB = 5
_RISE_DB = 6
_STEADY_READS = 12  # In a row. One that is nearly strong counts twice.
_OPENING_S = 1.6  # Nobody gets a container through a door sooner after opening it.
_OUTSIDE_MEMORY_S = 8
_FORGET_S = 3600


@dataclass(slots=True)
class Tag:
    inside: bool = False
    evidence: float = 0.0  # Against the present belief.
    level_dbm: float = 0.0  # Its usual strength inside.
    outside_dbm: float | None = None  # Its strength where it stands outside, while it is heard there.
    gap: float = 0.25  # Mean number of misses between two reads.
    weight: int = 4  # How many reads the means rest on.
    streak: int = 0
    round: int = 0  # The complete round in which it was last read.
    first_t: float = 0.0
    read_t: float = 0.0
    firm_t: float = 0.0  # When it was last read at its usual strength.
    open_read_t: float = -1.0  # When it was last heard from outside through an open door.
    shut_reads: int = 0  # Since the doors last shut.
    quiet: bool = False  # It fell silent when it could not have left, so its silence says nothing.

    @property
    def sealed(self) -> bool:
        """Heard behind shut doors: it stays aboard until one opens."""
        return self.shut_reads >= 2

    @property
    def miss_evidence(self) -> float:
        return log(1 + 1 / max(self.gap, _LEAST_GAP))


@dataclass
class Presence:
    tags: dict[str, Tag] = field(default_factory=dict)
    inside: set[str] = field(default_factory=set)
    hold: Hold = "shut"
    hold_t: float = 0.0
    hold_rounds: int = 0
    shut_rounds: int = 0
    rounds: int = 0  # Complete ones only.

    def set_hold(self, t: float, hold: Hold) -> None:
        if hold == self.hold:
            return
        if "open" in (hold, self.hold):
            for epc in self.silent() if hold == "open" else ():
                self.tags[epc].quiet = True
            self.unseal(t)
        self.hold, self.hold_t, self.hold_rounds = hold, t, 0

    def unseal(self, t: float) -> None:
        """Cargo may have moved."""
        self.shut_rounds = 0
        for tag in self.tags.values():
            if tag.sealed or not tag.inside:
                tag.evidence, tag.firm_t = 0, t
            tag.shut_reads = tag.streak = 0

    def observe(self, t: float, round_: Round, prefix: str, rules: Rules) -> list[str]:
        """Returns the containers that changed sides."""
        strongest = {read[0]: read[1] for read in round_.reads}
        if len(strongest) < len(round_.reads):  # Several antennas heard one tag.
            strongest = {read[0]: read[1] for read in sorted(round_.reads, key=lambda read: read[1])}
        # The round under way as a door shuts began with it open.
        is_open = self.hold == "open" or (self.shut_rounds == 0 and t - self.hold_t <= rules.fast_round_s)
        if round_.complete:
            self.rounds += 1
            self.hold_rounds += 1
            self.shut_rounds += self.hold != "open"
        changed = self._take_reads(t, strongest, prefix, is_open, rules)
        if round_.complete:
            changed += [epc for epc in self.inside.difference(strongest) if _missed(self.tags[epc], t, rules)]
        for epc in changed:
            self.place(epc, inside=epc not in self.inside)
        return sorted(changed)

    def _take_reads(
        self, t: float, reads: dict[str, int], prefix: str, is_open: bool, rules: Rules
    ) -> list[str]:
        """The program's busiest loop, so a tag that is inside and read as usual costs no call."""
        tags, this_round, last_round, changed = self.tags, self.rounds, self.rounds - 1, []
        opening = self.hold == "open" and (self.hold_rounds <= 2 or t - self.hold_t <= _OPENING_S)
        weak_dbm = -1000 if opening or self.hold == "driving" else ceil(rules.inside_dbm)
        # Opening a door changes the echoes in the hold, so the levels are learnt again.
        pull, shut_read = 0.4 if opening else 0.1, int(not is_open)
        for epc, dbm in reads.items():
            tag = tags.get(epc)
            if tag is None:
                if not epc.startswith(prefix):
                    continue
                tag = tags[epc] = Tag(round=last_round, first_t=t, read_t=t)
            if not tag.inside:
                changed += [epc] * self._read_outside(tag, t, dbm, is_open, opening, rules)
            elif dbm < weak_dbm and tag.level_dbm - dbm >= _DROP_DB and not (tag.sealed or tag.quiet):
                changed += [epc] * _read_weakly(tag, t, dbm, rules)
            else:
                if tag.round == last_round and tag.weight == _MOST_WEIGHT and not (tag.evidence or tag.quiet):
                    tag.gap *= _GAP_KEPT
                else:
                    _read_again(tag, dbm, last_round - tag.round)
                tag.level_dbm += (dbm - tag.level_dbm) * pull
                tag.shut_reads += shut_read
                tag.firm_t = t
            tag.round = this_round
            tag.read_t = t
        return changed

    def _read_outside(self, tag: Tag, t: float, dbm: int, is_open: bool, opening: bool, rules: Rules) -> bool:
        strong, misses = dbm >= rules.inside_dbm, max(self.rounds - tag.round - 1, 0)
        if not is_open:
            tag.shut_reads += 1
            tag.evidence = max(0, tag.evidence - misses) + (6 if strong or self.hold == "driving" else 4)
        else:
            tag.open_read_t = t
            if t - max(tag.read_t, self.hold_t) > _OUTSIDE_MEMORY_S:
                tag.outside_dbm = None
            if opening and tag.outside_dbm is None:
                tag.outside_dbm = dbm  # It was there before the door opened.
            nearer = dbm >= rules.inside_dbm + _RISE_DB
            if tag.outside_dbm is None:
                nearer = True
            else:
                nearer |= dbm >= tag.outside_dbm + _RISE_DB
                tag.outside_dbm += (dbm - tag.outside_dbm) * (0.02 if nearer else 0.25)
            steps = 2 if dbm >= rules.inside_dbm - _RISE_DB else 1
            tag.streak = (0 if misses else tag.streak) + steps if nearer else 0
            tag.evidence = max(0, max(0, tag.evidence - misses) + (3 if strong and nearer else -1))
        if tag.evidence < _PROOF and tag.streak < _STEADY_READS:
            return False
        tag.level_dbm, tag.weight, tag.gap = float(dbm), 4, max(tag.gap, 0.25)
        tag.firm_t, tag.outside_dbm = t, None
        return True

    def place(self, epc: str, *, inside: bool) -> None:
        tag = self.tags.setdefault(epc, Tag(round=self.rounds))
        tag.inside, tag.evidence, tag.streak = inside, 0, 0
        if inside:
            self.inside.add(epc)
        else:
            self.inside.discard(epc)
            tag.quiet, tag.shut_reads = False, 0

    def lively(self) -> set[str]:
        """Inside, and read a moment ago."""
        return {epc for epc in self.inside if self.rounds - self.tags[epc].round <= 1}

    def quiet(self) -> set[str]:
        return {epc for epc in self.inside if self.tags[epc].quiet}

    def silent(self, *, surely: bool = False) -> set[str]:
        """Sealed in, and missed more often since than chance explains."""
        enough = _PROOF if surely else _SUSPICION
        return {
            epc
            for epc in self.inside
            if (tag := self.tags[epc]).sealed and (self.rounds - tag.round) * tag.miss_evidence >= enough
        }

    def heard(self) -> set[str]:
        return self.inside - self.quiet() - self.silent()

    def in_doubt(self) -> bool:
        """A container believed inside may be about to count as gone."""
        return any(self.tags[epc].evidence >= _SUSPICION for epc in self.inside)

    def verdict(
        self, driving_t: float | None, settled: set[str], expected: set[str], rules: Rules
    ) -> set[str]:
        """What is aboard, all told. The van has been clear of the place since `driving_t`.

        `settled` was aboard before the visit and was not seen to leave; one read proves `expected`.
        """
        if driving_t is not None and self.hold == "driving":
            driving_t = max(driving_t, self.hold_t)  # A departure in an outage is dated by guesswork.
        well_heard = driving_t is not None and self.hold == "driving" and self.hold_rounds >= 6

        def is_aboard(epc: str, tag: Tag) -> bool:
            if driving_t is not None and tag.read_t >= driving_t:
                return tag.inside or tag.sealed or epc in expected
            if tag.sealed and well_heard:
                # Heard through the wall and left behind, or aboard and shaken into a shadow?
                return tag.inside and (epc in settled or tag.level_dbm >= rules.inside_dbm)
            return tag.inside and tag.evidence < _SUSPICION

        return {epc for epc, tag in self.tags.items() if is_aboard(epc, tag)}

    def adopt(self, aboard: set[str], *, sure: bool) -> None:
        """Makes the beliefs those of a verdict."""
        for epc in aboard ^ self.inside:
            self.place(epc, inside=epc in aboard)
        for epc in aboard:
            tag = self.tags[epc]
            tag.evidence = 0
            if not sure:
                tag.quiet = True
            elif self.hold != "open":
                tag.shut_reads = max(tag.shut_reads, 2)

    def forget(self, t: float, prefix: str) -> None:
        """Drops tags that are no containers, and those long gone."""
        self.tags = {
            epc: tag
            for epc, tag in self.tags.items()
            if epc.startswith(prefix) and (tag.inside or t - tag.read_t < _FORGET_S)
        }
        self.inside &= self.tags.keys()


def _read_again(tag: Tag, dbm: int, misses: int) -> None:
    """A good read of a tag that is new inside, or was in doubt."""
    tag.weight = min(tag.weight + 1, _MOST_WEIGHT)
    if 0 <= misses <= _LONGEST_GAP:
        tag.gap += (misses - tag.gap) / tag.weight
    if tag.quiet or tag.weight < 8:
        tag.level_dbm += (dbm - tag.level_dbm) / 3
    tag.evidence, tag.outside_dbm, tag.quiet = 0.0, None, False


def _read_weakly(tag: Tag, t: float, dbm: int, rules: Rules) -> bool:
    """It may have been set down on the pavement. Returns whether it has gone."""
    tag.evidence += min(2, (tag.level_dbm - dbm - _DROP_DB + 1) * 0.4)
    tag.outside_dbm = dbm if tag.outside_dbm is None else (tag.outside_dbm + dbm) / 2
    return tag.evidence >= _PROOF and t - tag.firm_t >= rules.unread_s


def _missed(tag: Tag, t: float, rules: Rules) -> bool:
    if tag.sealed or tag.quiet:
        return False
    tag.evidence += tag.miss_evidence
    return tag.evidence >= _PROOF and t - tag.firm_t >= rules.unread_s
