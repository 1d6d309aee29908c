"""Small files in ORE's form. Children are given as text, and simple ones as keywords."""

import math
from datetime import date

TODAY = date(2026, 6, 30)


def node(head, *children, **values):
    simple = "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items() if value is not None)
    return f"<{head}>{simple}{''.join(children)}</{head.split()[0]}>"


def rules(start="2026-09-15", end="2030-09-15", tenor="6M", **more):
    return node("Rules", StartDate=start, EndDate=end, Tenor=tenor, **{"Calendar": "TARGET", "Convention": "MF"} | more)


def fixed(*rates):
    return node("FixedLegData", node("Rates", *rates or ["<Rate>0.03</Rate>"]))


def floating(*children, index="EUR-EURIBOR-6M", **more):
    return node("FloatingLegData", *children, Index=index, **more)


def leg(data, *children, schedule=None, notionals="<Notional>1e6</Notional>", **more):
    terms = {"LegType": data[1 : data.index("LegData")], "Payer": "false", "Currency": "EUR", "DayCounter": "A360"}
    parts = node("Notionals", notionals), node("ScheduleData", schedule or rules()), data, *children
    return node("LegData", *parts, **terms | {"PaymentConvention": "MF"} | more)


def trade(kind, *children, name="T", netting_set="ISDA", beside="", **more):
    envelope = node("Envelope", node("AdditionalFields", desk="rates"), CounterParty="Acme", NettingSetId=netting_set)
    return node(f'Trade id="{name}"', envelope, beside, node(f"{kind}Data", *children, **more), TradeType=kind)


def option(*children, dates=("2026-09-11",), **more):
    exercises = node("ExerciseDates", *(node("ExerciseDate", day) for day in dates))
    return node("OptionData", exercises, *children, **{"LongShort": "Long", "Style": "European"} | more)


def portfolio(*trades):
    return '<?xml version="1.0"?>\n<Portfolio>\n' + "\n".join(trades) + "\n</Portfolio>\n"


def netting(*children, post="1D", **more):
    frequency = node("MarginingFrequency", CallFrequency="1D", PostFrequency=post)
    details = node("CSADetails", frequency, *children, CSACurrency="EUR", MarginPeriodOfRisk="2W", **more)
    return node("NettingSetDefinitions", node("NettingSet", details, NettingSetId="ISDA", ActiveCSAFlag="true"))


def curves_report(**rates):
    """A flat curve for each keyword, with underscores for hyphens. 2029-06-30 is a Saturday."""
    days = {"1Y": date(2027, 6, 30), "3Y": date(2029, 7, 2), "10Y": date(2036, 6, 30)}
    rows = [["#Tenor", "Date", *(name.replace("_", "-") for name in rates), "EUHICP"]]
    for tenor, day in days.items():
        rows.append([tenor, day, *(math.exp(-rate * (day - TODAY).days / 365) for rate in rates.values()), "#N/A"])
    return "".join(",".join(map(str, row)) + "\n" for row in rows)
