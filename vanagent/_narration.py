"""One line of plain words for each event that a person would want to hear of."""

from typing import Any

from vanagent._journal.entry import Entry
from vanagent._summary import describe_incident, describe_presumed, is_bare_halt

_DEVIATIONS = {
    "wrong_in": "does not belong in this van",
    "wrong_out": "does not belong here",
    "put_right": "is put right",
    "dismissed": "had not moved after all",
}


def narrate(entry: Entry) -> str | None:
    fields = entry.fields
    match entry.kind:
        case "planned" if "plan" in fields:
            return f"took up plan {fields['plan']}, revision {fields['revision']}"
        case "refusal":
            return f"refused a plan: {fields['text']}"
        case "report":
            about = " ".join(fields[name] for name in ("stop", "epc") if name in fields)
            return (
                f"report by the {fields['by']}: {fields['reason']} {about}".rstrip()
                if "by" in fields
                else None
            )
        case "receipt" if "refusal" in fields:
            return f"refused a message from the office: {fields['refusal']}"
        case "deviation":
            return f"{fields['epc']} {_DEVIATIONS[fields['status']]}"
        case "visit":
            return _visit(fields)
        case "incident":
            return f"incident: {describe_incident(fields)}"
        case "remaining" if fields["replanned"]:
            return f"replanned: {' > '.join(fields['stops'])}"
        case "closed":
            return f"closed the route ({fields['reason'].replace('_', ' ')})"
    return None


def _visit(fields: dict[str, Any]) -> str:
    if is_bare_halt(fields):
        return "halted off the plan: the doors stayed shut, and nothing moved"
    presumed = f"; presumed and not seen: {moves}" if (moves := describe_presumed(fields)) else ""
    place = " + ".join(fields["stops"]) or "a place off the plan"
    doubt = "" if fields["verified"] else " (not verified yet)"
    return f"visited {place}: {len(fields['loaded'])} in, {len(fields['unloaded'])} out{doubt}{presumed}"
