"""Small mistakes in a query, made mechanically."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

OPERATORS = {">": ">=", ">=": ">", "<": "<=", "<=": "<", "=": "<>", "<>": "=", "+": "-", "-": "+", "*": "+"}
AGGREGATES = {"sum": "max", "max": "min", "min": "max", "avg": "sum"}
NOT_EXISTS = r"NOT EXISTS \(SELECT 1 FROM (\w+ \w+) WHERE ([\w.]+) = ([\w.]+)\)"

Replacement = str | Callable[[re.Match[str]], str]

RULES: list[tuple[str, str, Replacement]] = [
    ("operator", r"(?<= )([<>]=?|<>|[-=+*])(?= )", lambda found: OPERATORS[found[0]]),
    ("operator", r"(?<=\n  )AND\b", "OR"),
    ("operator", r"IS NULL", "IS NOT NULL"),
    ("join kind", r"(?<!LEFT )JOIN", "LEFT JOIN"),
    ("join kind", r"LEFT JOIN", "JOIN"),
    ("DISTINCT", r"(?<!IS )DISTINCT (?!ON)", ""),
    ("DISTINCT", r"^SELECT (?!DISTINCT)", "SELECT DISTINCT "),
    ("DISTINCT", r"\b(sum|count|avg)\((?!\*|DISTINCT)", r"\1(DISTINCT "),
    ("DISTINCT", r"UNION(?! ALL)", "UNION ALL"),
    ("DISTINCT", r"UNION ALL", "UNION"),
    ("aggregate", r"\b(sum|max|min|avg)(?=\()", lambda found: AGGREGATES[found[0]]),
    ("aggregate", r"count\([\w.]+\)", "count(*)"),
    ("constant", r"(?<![-\w.':%])(?<!BY )(?<!SELECT )\d+(?![-\w:])", lambda found: str(int(found[0]) + 1)),
    ("constant", r"(?<=')\d{4}(?=-)", lambda found: str(int(found[0]) - 1)),
    ("constant", r"(?<=[ (]')(?<!date_trunc\(')[A-Za-z]", "x"),
    ("dropped condition", r"\n  AND .*", ""),
    ("dropped condition", r"(?<=\n)(WHERE|HAVING) .*\n  AND ", r"\1 "),
    ("NOT IN", NOT_EXISTS, r"\3 NOT IN (SELECT \2 FROM \1)"),
]


@dataclass(frozen=True)
class Mutant:
    kind: str
    text: str


def mutants(query: str) -> Iterator[Mutant]:
    """One for each place at which a rule applies. Some are not valid SQL, and some mean what the query means."""
    for kind, pattern, replacement in RULES:
        for found in re.finditer(pattern, query):
            new = found.expand(replacement) if isinstance(replacement, str) else replacement(found)
            yield Mutant(kind, query[: found.start()] + new + query[found.end() :])
