"""The names that people give their columns, in English and Spanish."""

import re
import unicodedata
from functools import cache, lru_cache


def phrases(text: str) -> frozenset[str]:
    """The set of a comma-separated list."""
    return frozenset(" ".join(phrase.split()) for phrase in text.split(","))


def fold(text: object) -> str:
    """Words without case, accents or punctuation: "Días_Uso." becomes "dias uso"."""
    letters = unicodedata.normalize("NFKD", str(text)).casefold()
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


_TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s, sec, secs, second, seconds, seg, segundo, segundos",
        "minutes": "min, mins, minute, minutes, minuto, minutos",
        "hours": "h, hr, hrs, hour, hours, hora, horas",
        "thousand hours": "kh, khr, khrs",
        "days": "d, day, days, dia, dias",
        "weeks": "wk, wks, week, weeks, semana, semanas",
        "months": "mo, month, months, mes, meses",
        "years": "yr, yrs, year, years, ano, anos",
        "cycles": "cycle, cycles, ciclo, ciclos",
        "thousand cycles": "kcycles, kilocycles",
        "million cycles": "mcycles, megacycles",
        "km": "km, kms, kilometers, kilometres, kilometros",
        "miles": "mi, miles, millas",
        "revolutions": "rev, revs, revolutions, revoluciones",
    }.items()
    for spelling in phrases(spellings)
}
_OTHER_UNITS = phrases("c, f, k, v, kv, a, ma, mm, um, nm, m, in, hz, mpa, pct, percent, n, units")
_FILLERS = phrases("of, the, in, at, de, del, la, el, en")

_NAMES = {
    "time": """time, times, t, age, life, lifetime, lifetimes, life time, duration, ttf, tbf,
        failure time, failure times, time to failure, time to fail, time to event, survival time,
        time between failures, operating time, running time, run time, runtime, service time,
        time service, test time, time on test, elapsed, elapsed time, storage, storage time,
        exposure time, inspection time, age failure, time to f or s, state end time, distance,
        mileage, odometer, tiempo, tiempos, edad, vida, vida util, duracion, tiempo falla,
        tiempo fallo, tiempo vida, tiempo hasta falla, tiempo hasta fallo, tiempo a falla,
        tiempo operacion, almacenamiento, tiempo almacenamiento, distancia, kilometraje""",
    "failed": """failed, fail, fails, failure, failures, is failed, has failed, event, observed,
        event observed, delta, dead, broken, failure indicator, event indicator, number failed,
        falla, fallas, fallo, fallos, fallado, fallados, evento, averia""",
    "status": """status, state, failure status, event type, f s, f or s, state f or s, estado,
        estatus""",
    "censored": """censored, is censored, right censored, suspended, suspension, suspensions,
        survived, survivor, survivors, running, still running, alive, number censored,
        number suspended, censurado, censurada, censurados, suspendido, suspendidos""",
    # Under these names, 1 is a failure in some data and a survivor in others.
    "censoring": """c, cens, censor, censoring, censoring indicator, censor indicator,
        censoring status, censor code, outcome, result, censura, indicador censura, resultado""",
    "count": """count, counts, n, qty, quantity, freq, frequency, units, n units, number units,
        no units, num units, number state, cantidad, frecuencia, conteo, recuento, unidades,
        numero unidades""",
    "entry": """entry, entry time, entry age, age entry, late entry, truncation, truncation time,
        truncation age, left truncation, entrada, tiempo entrada, edad entrada, truncamiento""",
    "limit": """right truncation, right truncation time, right truncation age, upper truncation,
        truncation right, truncamiento derecha, truncamiento por derecha""",
    "lower": """lower, left, l, low, from, start, lower bound, lower limit, lower time, time lower,
        left time, start time, interval start, last inspected, last inspection, last ok, time1,
        last good, tstart, xl, inferior, limite inferior, izquierda, desde, inicio,
        ultima inspeccion""",
    "upper": """upper, right, r, u, high, to, end, stop, upper bound, upper limit, upper time,
        time upper, right time, end time, stop time, interval end, time2, tstop, xr, y2, superior,
        limite superior, derecha, hasta, fin""",
    "installed": """installed, install, installation, install date, installed date, installed on,
        installation date, date installed, date installation, start date, service date,
        commissioned, commissioning date, instalacion, instalado, fecha instalacion, fecha inicio,
        puesta servicio, fecha puesta servicio""",
    "failure date": """failure date, fail date, failed date, failed on, date failed, date failure,
        fecha falla, fecha fallo, fecha averia""",
    "end date": """end date, removal date, removed, date removed, last seen, fecha fin,
        fecha final, fecha retiro, fecha baja""",
    "freeze": """freeze, freeze date, data freeze, data freeze date, as, as date, cutoff,
        cutoff date, cut off date, fecha corte""",
    "unit": """unit, units, id, unit id, unit no, unit number, serial, serial no, serial number, sn,
        specimen, specimen id, sample, sample id, item, device, device id, part, subject, path,
        unidad, muestra, pieza, probeta, especimen, serie, numero serie, equipo""",
    "value": """value, values, y, reading, measurement, measure, response, degradation, wear,
        valor, lectura, medida, medicion, respuesta, degradacion, desgaste""",
    "consumer": """consumer, consumers, consumer id, id, panelist, panellist, judge, assessor,
        taster, subject, respondent, participant, consumidor, consumidores, panelista, juez,
        catador, evaluador, sujeto""",
    "accepted": """accepted, accept, accepts, acceptance, acceptable, answer, response, acepta,
        acepto, aceptado, aceptada, aceptacion, respuesta""",
    "rejected": "rejected, reject, rejects, rejection, rechaza, rechazo, rechazado, rechazada",
    "rate": "rate, rates, use rate, use rates, usage rate, tasa, tasas, tasa uso",
    "probability": """probability, probabilities, prob, p, pi, share, proportion, fraction, percent,
        percentage, pct, relative frequency, probabilidad, proporcion, porcentaje,
        frecuencia relativa""",
    "mode": """mode, failure mode, mode failure, cause, failure cause, cause failure, modo,
        modo falla, modo fallo, causa""",
}
_ROLES = {role: phrases(names) for role, names in _NAMES.items()}
_USAGE_WORDS = phrases(
    "to, failure, operating, running, service, storage, test, million, millions, thousand, "
    "thousands, hasta, a, falla, fallo, operacion, uso, almacenamiento"
)
_STRESS_WORDS = phrases(
    """temp, temperature, temperatura, celsius, kelvin, fahrenheit, volt, volts, voltage, voltaje,
    tension, kv, stress, esfuerzo, load, carga, pressure, presion, humidity, humedad, rh, current,
    corriente, speed, velocidad, rpm, hz, mpa, strain, dose, rate, tasa, level, nivel"""
)
_TEMPERATURES = (("t", "c"), ("t", "k"), ("t", "f"), ("deg", "c"), ("degc",))
_LABEL_WORDS = phrases(
    """id, unit, serial, sn, specimen, sample, item, device, part, lot, batch, group, plant, site,
    source, mode, cause, model, supplier, vendor, line, machine, design, year, index, row, unidad,
    serie, muestra, pieza, lote, grupo, planta, fuente, modo, causa, modelo, proveedor, linea"""
)
_LABEL_ENDINGS = phrases("no, nr, num, number, name, code, type")
SUMMARIES = phrases(
    "total, totals, grand total, sum, mean, average, avg, median, sd, std, stdev, std dev, "
    "totales, suma, media, promedio, mediana"
)
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


# The starts of words, for wordings that no list of names could hold. A full stop ends a whole word.
FAILURE_STEMS = """fail, falla, fallo, fallid, fallec, defect, reject, rechaz, broke, breakdown,
    breaks., breakage, rotur, roto., rotos., rota., rotas., dead., death, died., muert, cracked.,
    cracks., agriet, fisurad, leaks., leakers., fugas., bad., malos., malas., averi, faults.,
    faulty., ttf., return, devol, devuel, retorn, claim, reclam, rma., events., eventos., nok."""
SURVIVAL_STEMS = """surviv, sobreviv, superviv, susp., suspen, cens., censor, censur, unfail,
    nonfail, unbroken, intact, alive., vivos., vivas., running., working., funcionan, pass.,
    passed., passes., passing., good., buenos., buenas., remaining., restan, quedan., withdr,
    removed., removal, retirad, runout, still., sigue"""
SIZE_STEMS = """count., counts., qty, quantit, size, units, devices, parts, items, samples,
    specimens, pieces., pcs., tested., inspected., exposed., checked., examined., risk.,
    population., shipped., shipments., sold., sales., cantidad, cant., unidades, piezas, muestras,
    tamano., probad, ensayad, inspeccionad, expuest, revisad, riesgo., poblacion., enviad, vendid,
    ventas."""
_NEGATIONS = phrases("not, non, without, never, sin")
_RESULTS = phrases("mtbf, mttf, mttr, tmef, subtotal, stddev, variance, varianza") | SUMMARIES
_RESULT_WORDS = _RESULTS | phrases(
    """min, max, minimum, maximum, minimo, maximo, count, n, range, rango, cv, beta, eta, shape,
    scale, forma, escala, lambda, mu, sigma, weibull, slope, deviation, desviacion, desv, limit,
    limite, spec, threshold, umbral, usl, lsl, ucl, lcl, target, objetivo, reliability,
    confiabilidad, fiabilidad, failures, fallas, fallos, rate, tasa, life, vida, overall"""
)


@lru_cache(maxsize=4096)
def _words(header: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header[:200])
    return tuple(fold(spaced).split())


@lru_cache(maxsize=4096)
def roles(header: str) -> frozenset[str]:
    """What a column of this name may hold. Case, accents and a unit do not matter."""
    plain = _BRACKETS.sub(" ", header[:200])
    words = [word for word in _words(plain) or _words(header) if word not in _FILLERS]
    keys = {" ".join(words)}
    if len(words) > 1 and (words[-1] in _TIME_UNITS or words[-1] in _OTHER_UNITS):
        keys.add(" ".join(words[:-1]))
    found = {role for role, names in _ROLES.items() if keys & names}
    # "Hours", "Cycles to failure". A lone "d" or "s" could be anything.
    core = [word for word in words if word not in _USAGE_WORDS]
    if len(core) == 1 and core[0] in _TIME_UNITS and core[0] not in ("d", "s"):
        found.add("time")
    if header.strip() == "%":
        found.add("probability")
    if "°" in header or "º" in header or "hz" in _words(header):
        found -= {"time", "censoring", "count"}  # "T (°C)", "Frequency (Hz)"
    if len(words) == 2 and words[0] == "t" and words[1] in ("c", "f", "k"):
        found.discard("time")
    return frozenset(found)


def time_unit(header: str) -> str | None:
    """The unit of time or use that a header or a cell mentions, in one spelling."""
    return next((_TIME_UNITS[word] for word in _words(header)[::-1] if word in _TIME_UNITS), None)


def is_clock(header: str) -> bool:
    """Whether a header's noun is a time or its unit: "Stress hours", "Horas de carga"."""
    words = _words(_BRACKETS.sub(" ", header[:200]))
    noun = words[words.index("de") - 1] if "de" in words else "".join(words[-1:])
    timed = (noun in _TIME_UNITS and len(noun) > 1) or noun in ("time", "times", "tiempo")
    return timed and not mentions(header, "per., por.") and "/" not in header


def is_moment(header: str) -> bool:
    """Whether a header is a time with its unit, as "Day 3" in a wide table."""
    unit = re.sub(r"[0-9]+", " ", header)
    return unit != header and fold(unit) in _TIME_UNITS and not re.match(r"[Ss]\W?[0-9]", header)


def is_unit(cell: str) -> bool:
    """Whether a cell could be in a row of units under the header."""
    word = fold(cell)
    return (
        not word or word in _TIME_UNITS or word in _OTHER_UNITS or bool(_BRACKETS.fullmatch(cell))
    )


def is_stress(header: str) -> bool:
    """Whether a header names a usual stress."""
    words = _words(header)
    return "°" in header or words in _TEMPERATURES or not _STRESS_WORDS.isdisjoint(words)


def summary_kind(label: str) -> str | None:
    """ "name" if a label is that of a summary, as "Mean"; "word" if it may be, as "B10 life"."""
    if fold(label) in _RESULTS:
        return "name"
    percentile = re.match(r"(?i)[BL](1|5|10|50)\b", label)
    return "word" if percentile or not _RESULT_WORDS.isdisjoint(_words(label)) else None


def fate(text: str) -> str | None:
    """ "failed" or "censored", if a header or a cell speaks of failures or of survivors."""
    words = _words(text)
    if mentions(text, FAILURE_STEMS):
        # "No. failed" and "No of failures" are numbers, but "No fallados" are survivors.
        denied = not _NEGATIONS.isdisjoint(words) or re.match(r"(?i)no[ _](fall|aver|rot)", text)
        return "censored" if denied else "failed"
    sound = "ok" in words and (len(words) == 1 or mentions(text, SIZE_STEMS))
    return "censored" if sound or mentions(text, SURVIVAL_STEMS) else None


def is_label(header: str) -> bool:
    """Whether a header names an identifier or a grouping: "Test group", but not "Group size"."""
    words = [word for word in _words(header) if word not in _LABEL_ENDINGS and not word.isdigit()]
    # The noun comes last in English, and before "de" in Spanish.
    noun = words[words.index("de") - 1] if "de" in words else "".join(words[-1:])
    return noun in _LABEL_WORDS or bool(roles(header) & {"unit", "mode"})


def mentions(header: str, stems: str) -> bool:
    """Whether a word of the header starts with one of the comma-separated `stems`.

    A stem that ends in a full stop must be the whole word.
    """
    return any(f"{word}.".startswith(_starts(stems)) for word in _words(header))


@cache
def _starts(stems: str) -> tuple[str, ...]:
    return tuple(phrases(stems))


def is_unexplained(header: str) -> bool:
    """Whether a column has a name, and it is not that of a usual stress or label."""
    return bool(header) and not is_stress(header) and not is_label(header)
