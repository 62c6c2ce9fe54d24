"""The core: observations in, events out. It has no thread, socket, file or clock.

Theory of operation
===================

`core.Core.observe` takes one observation with its time. Everything below runs inside that call, so the
daemon, a replay and a test all get the same events from the same observations. Others read the core through
`view.View`, and the journal stores `state.State`. The folders are layers: each uses only those before it.

1. `sensing` says what is physically so: the time, whether the van stands and where, which doors are open,
   and where each tag is. It knows no plan.

   Each tag has a hidden Markov model. Its state is a side of the doors, a condition (steady, carried, in a
   shadow, ...) and a level of signal. Time is cut into *links*: one for each halt, and one for each time that
   the van was off. Within a link the filter weighs five *stories*: the tag stayed aboard, returned, was
   loaded, was unloaded, or stayed out. At a link's end it keeps two *paths*: the likeliest past if the tag is
   aboard, and the likeliest if it is not. Later reads weigh those two, so a tag that turns up on the road
   brings back the past in which it never left. That is all the correcting there is.

2. `judging` says what the facts mean. The facts are the plan, the visits with their moves, and the driver's
   word. The *ledger* is a pure function of them, and is worked out afresh when one changes. Incidents are
   its findings: a new one is raised, and one that has gone is withdrawn. The *work* is the same for the
   present visit, and gives the light. `kinds` has each incident's severity, light and words.

   One thing flows back. The work gives each container a *role*, which is the model's prior: at its own stop
   it is likely to leave, and anywhere else it is not.

3. `visits` makes the facts. Every halt is followed as a visit, through the table in `visits.life`, and owns
   the links up to the next. Its moves are the crossings of the believed paths in those links. The lights
   follow the filter at once. Incidents wait until the van has driven on and the visit is verified, because
   driving leaves the pavement behind and shakes tags out of shadows.

4. `routes` takes a plan up, and closes its route back at the depot. The paths are then cut short, so nothing
   grows from day to day.

Three rules hold throughout:

- Silence is evidence only when somebody could have heard. A round that failed, a dead antenna and a van
  that is off say nothing, and a move that is inferred across them is listed as unseen.
- Waiting is no evidence. A move does not grow certain by being overdue.
- Each field of the state is written by one module.
"""
