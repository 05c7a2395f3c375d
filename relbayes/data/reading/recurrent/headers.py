"""The names that people give the columns of a repair log, in English and Spanish."""

import re

from relbayes.data.reading import names
from relbayes.data.reading.names import phrases

_SYSTEMS = phrases(
    """system, sys, machine, equipment, asset, vehicle, engine, aircraft, plane, tail, truck, bus,
    car, locomotive, ship, pump, compressor, turbine, generator, server, robot, tag, vin, sistema,
    maquina, equipo, activo, vehiculo, avion, camion, bomba, compresor, matricula"""
)
_UNITS = phrases("unit, id, serial, sn, s, device, subject, unidad, serie")
_NUMBERINGS = phrases("id, no, nr, num, number, numero, name, nombre, code, codigo, n, serial, tag")
_EVENTS = phrases(
    """event, events, repair, repairs, replacement, replacements, failure, failures, failed,
    breakdowns, faults, claims, recurrences, evento, eventos, reparaciones, reemplazos, falla,
    fallas, fallos, averias"""
)
_KINDS = phrases(
    """type, kind, event, event type, record type, work type, order type, work order type, action,
    activity, maintenance type, tipo, evento, tipo evento, tipo mantenimiento, accion"""
)
_FILLERS = phrases("of, the, at, de, del, la, el")
_TALLIES = phrases("n, no, nr, num, number, numero, count, qty, quantity, cantidad")

# These are stems, as `names.mentions` takes them.
REPAIRS = "repair, replac, overhaul, reparac, reemplaz"
_METERS = "age., ages., edad., odomet, mileage., kilometraje., meter., horometro."
_DURATIONS = """down, labor, labour, wait, duration., duracion., spent., ttr., mttr., outage,
    parada., per., por., cost, man., warrant, garant"""
_GAPS = "between., tbf., gap., gaps., interarrival, inter., entre., previous."
_ENDS = """end., ends., ended., final., current., now., today., total., retire, censor, latest.,
    until., stop., decommission, scrap, fin., actual., baja., hasta., observed."""
_ENTRIES = "entry., entered., entrada., start, begin, initial., inici, from., desde., tstart."
_INSTALLATIONS = """install, instal, commission, deliver, purchas, sold., sale., built., entrega,
    compra., puesta."""


def _words(header: str) -> list[str]:
    plain = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200].partition("(")[0])
    return [word for word in names.fold(plain).split() if word not in _FILLERS]


def _is_one_of(header: str, nouns: frozenset[str], beside: frozenset[str]) -> bool:
    words = set(_words(header))
    return bool(words & nouns) and words <= nouns | beside


def is_system(header: str) -> bool:
    """Whether a header names a kind of repairable thing: "Machine", "Vehicle no."."""
    return _is_one_of(header, _SYSTEMS, _NUMBERINGS | {"unit"})


def is_unit(header: str) -> bool:
    """Whether it names an identifier, of who knows what: "ID", "Serial number"."""
    return _is_one_of(header, _UNITS, _NUMBERINGS) and names.fold(header) != "s"


def is_events(header: str) -> bool:
    """Whether it may head numbers of events: "Repairs", "No. of failures"."""
    return _is_one_of(header, _EVENTS, _TALLIES)


def is_serial(header: str) -> bool:
    """Whether it may head each event's own number: "Failure no."."""
    nouns = phrases("failure, event, repair, falla, evento")
    return _is_one_of(header, nouns, phrases("no, nr, num, number, numero"))


def is_kind(header: str) -> bool:
    """Whether it may head words for what each row is: "Event type"."""
    return " ".join(_words(header)) in _KINDS


def is_meter(header: str) -> bool:
    """Whether it says in so many words that it is an age: "Odometer", "Hours at failure"."""
    return names.mentions(
        header, f"{_METERS}, cumul, acumul, at., operating., running., operacion."
    )


def is_age(header: str) -> bool:
    """Whether it may head ages. "Repair hours" and "Downtime" are how long the work took."""
    if names.mentions(header, _DURATIONS) or is_work(header):
        return False
    timed = names.time_unit(header) or names.mentions(header, f"time., tiempo., {_METERS}")
    return bool(timed) or "time" in names.roles(header)


def is_work(header: str) -> bool:
    """Whether it heads the length of a repair."""
    aged = is_meter(header) or is_gap(header)
    return names.mentions(header, "repair, reparac") and not aged


def is_gap(header: str) -> bool:
    """Whether it may head times between events."""
    since = names.mentions(header, "since., desde.") and names.mentions(header, "last., ultim")
    return since or names.mentions(header, _GAPS)


def is_end(header: str) -> bool:
    """Whether it may head the end of a watch: "Current hours", "Retired on"."""
    if names.mentions(header, f"warrant, garant, contract, due., {REPAIRS}"):
        return False
    return names.mentions(header, _ENDS) or bool(names.roles(header) & {"upper", "end date"})


def is_entry(header: str) -> bool:
    """Whether it may head the start of a watch."""
    return names.mentions(header, _ENTRIES) or bool(names.roles(header) & {"entry", "lower"})


def is_installation(header: str) -> bool:
    """Whether it may head the date on which a system was new."""
    serving = _words(header)[:2] == ["in", "service"]
    named = "installed" in names.roles(header) and "service" not in _words(header)
    return serving or named or names.mentions(header, _INSTALLATIONS)


def is_known(cell: str) -> bool:
    """Whether a cell may be a header. A single letter is more often a system's label."""
    named = names.roles(cell) or any(test(cell) for test in (is_system, is_events, is_kind))
    return bool(named) and len(cell) > 1
