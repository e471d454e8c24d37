"""What an appraisal found, in sentences for a reader who knows nothing else."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

import pandas as pd

from equilibrium.reports.appraisal.summary import STATUS_WORDS
from equilibrium.results.tables import column
from equilibrium.studies.appraisal.checks import ADJUSTMENT, STEPS
from equilibrium.studies.appraisal.comparison import COVERAGE, TIE, pays_nothing, rounding
from equilibrium.studies.appraisal.options import BENCHMARK, NO_CONTRACT, REFERENCES
from equilibrium.studies.appraisal.outcomes import (
    BILL,
    CAPACITY,
    CONSUMER,
    RISK_ADJUSTED,
    SOCIAL,
    TRANSFER,
)
from equilibrium.studies.appraisal.results import Results
from equilibrium.studies.calibration import SAME_CAPACITY
from equilibrium.studies.wording import counted, megawatts

NOTABLE = 0.02  # of the largest gain or loss; a smaller one is left to the table
SURE, LIKELY = 0.95, 0.75  # shares of the resamples
FEW = 20  # resamples; with fewer, neither tail of a range has one to itself
CHECKS = {STEPS: "twice the time steps", ADJUSTMENT: "another view of consumers' bad years"}
_ADJUSTMENT = "how consumers' fear of bad years allows for years of high demand (demand_adjustment)"


class Findings:
    def __init__(self, results: Results) -> None:
        self._results, self._options, self._names = results, results.options, results.labels
        self._labels, self._ranking = results.case.labels, results.ranking
        self._capacity = column(CAPACITY, results.technology)
        self._technology = self._labels.technology(results.technology)
        self._best = results.leader

    def headline(self) -> dict[str, str]:
        """By the question that each answers."""
        answers = {"Which is cheapest": self._cheapest(), "Why support": self._gap()}
        if self._best:
            answers["Who pays"] = self._who_pays(self._best)
        answers["How sure"] = self._sure(self._best)
        return {question: " ".join(sentences) for question, sentences in answers.items()}

    def cautions(self) -> list[str]:
        checks = [*self._steps(), *self._results.notes, *self._adjustment()]
        return [*self._rows_in_doubt(), *self._failures(), *checks]

    def _gap(self) -> Iterator[str]:
        wanted, built = self._options[self._capacity][[BENCHMARK, NO_CONTRACT]]
        if math.isnan(wanted) or math.isnan(built):
            yield "That is unknown, as the benchmark or the case with no contract is not solved."
            return
        yield f"With no contract, investors build {megawatts(built)} of {self._technology}."
        yield f"If none were wary of risk they would build {megawatts(wanted)}: the benchmark."

    def _cheapest(self) -> Iterator[str]:
        ranking, best, options = self._ranking, self._best, self._options
        wanted = options[self._capacity][BENCHMARK]
        if not self._results.needs_support:
            yield f"No support is needed to give {self._technology} the benchmark's capacity."
        if best is None:
            if self._results.needs_support:
                yield "No option is solved and has any effect, so none can be ranked."
            return
        costs, ties = options[ranking.measure], self._results.leaders
        subject = f"{self._listed(ties)} {'is' if len(ties) == 1 else 'tie as'}"
        is_firm = {self._results.rows[name].is_firm for name in ties}
        if not ranking.is_at_target:
            built = megawatts(options[self._capacity][best])
            yield "No option gives the benchmark's capacity, so none is like for like."
            kind = "cheapest" if len(ranking.names) > 1 else "only option ranked"
            yield f"{subject} the {kind}, with {self._cost(costs[best])} and {built}."
        else:
            firmly = "firm " * (is_firm == {True})
            kind = f"cheapest {firmly}way" if len(ranking.names) > 1 else f"only {firmly}option"
            yield (
                f"{subject} the {kind} to get {megawatts(wanted)} of {self._technology}, with "
                f"{self._cost(costs[best])}."
            )
        if rival := next((name for name in ranking.names if name not in ties), None):
            amount = self._amount(costs[rival])
            if amount == self._amount(costs[best]):
                amount = f"{self._amount(costs[rival] - costs[best])} more"
            yield f"Next is {self._names[rival]}, at {amount}."
        is_less = costs < costs[best] - rounding(options.loc[ties], ranking.measure)
        if False in is_firm:
            yield "But none is firm: the terms found cannot be relied on to give that capacity."
        elif len(loose := options.index[options["firm"].eq(False).fillna(False) & is_less]):
            cheaper = _joined([f"{self._names[n]} ({self._amount(costs[n])})" for n in loose])
            yield f"{cheaper} would cost less, but cannot be relied on to give that capacity."

    def _who_pays(self, best: str) -> Iterator[str]:
        row, money = self._options.to_dict("index")[best], self._labels.money
        if math.isnan(row[CONSUMER]):
            yield "Consumers pay for support. With no contract unsolved, gains cannot be given."
            return
        gain, bills = row[CONSUMER], self._options[BILL][[NO_CONTRACT, best]].map(self._per_mwh)
        paid = self._rounded(row[TRANSFER])
        pays = "pay for the support" if paid > 0 else "get more back than they pay"
        pays = pays if paid else "pay no support on average"
        yield (
            f"Under {self._names[best]}, consumers {pays}, and in all are {money(abs(gain))} a "
            f"year {'better' if gain >= 0 else 'worse'} off than with no contract. Their bill goes "
            f"from {bills.iloc[0].removesuffix(' per MWh')} to {bills.iloc[1]}."
        )
        parties = {party: row[figure] for figure, party in self._results.parties.items()}
        least = NOTABLE * max(abs(gain), *map(abs, parties.values()), 1.0)
        ranked = sorted(parties.items(), key=lambda pair: -abs(pair[1]))
        losers = [f"{money(-change)} from {party}" for party, change in ranked if change < -least]
        gainers = [f"{money(change)} to {party}" for party, change in ranked if change > least]
        if losers and gain > 0 and gain > 2 * row[SOCIAL]:
            yield f"That gain is mostly no saving, but income taken from others: {_joined(losers)}."
        elif losers:
            yield f"The option takes {_joined(losers)}."
        if gainers:
            yield f"The option gives {_joined(gainers)}."
        yield (
            f"Society as a whole {'gains' if row[SOCIAL] >= 0 else 'loses'} "
            f"{money(abs(row[SOCIAL]))} a year."
        )

    def _sure(self, best: str | None) -> Iterator[str]:
        results, ranking = self._results, self._ranking
        total, years = len(results.draws), len(results.years)
        for key, change in CHECKS.items():
            cheapest = ranking.cheapest(results.check(key))
            if cheapest and set(cheapest).isdisjoint(results.leaders):
                yield f"With {change}, the cheapest is {self._listed(cheapest)} instead."
        if not total:
            yield "The weather years were not resampled" + (
                ", as the case has only one." if years == 1 else ", so there are no intervals."
            )
            return
        drawn = f"{counted(total, 'resample')} of the {years} weather years"
        if len(ranking.names) > 1:
            yield from self._wins(drawn)
        else:
            yield f"Every option was solved again on {drawn}."
        if total < FEW:
            yield "That is too few resamples to say much."
        if total == 1 or best is None:
            return
        keys = [(best, ranking.measure), (best, self._capacity), (BENCHMARK, self._capacity)]
        cost, built, wanted = (row for _, row in results.intervals.reindex(keys).iterrows())
        if math.isnan(cost["low"]):
            yield "Too few of its resamples are solved to give an interval."
            return
        size = "" if math.isnan(built["low"]) else f"at {_between(built)}, and "
        yield (
            f"The middle {COVERAGE:.0%} of resamples put {self._names[best]} {size}at "
            f"{self._amount(cost['low']).removesuffix(' per MWh')} to {self._amount(cost['high'])}."
        )
        if not math.isnan(wanted["low"]):
            yield f"The benchmark itself runs from {_between(wanted)}."

    def _wins(self, drawn: str) -> Iterator[str]:
        results, ranking, leaders = self._results, self._ranking, set(self._results.leaders)
        tables = [each.droplevel(0) for _, each in results.resamples.groupby("resample")]
        wins = [set(ranking.cheapest(table)) for table in tables]
        if leaders == set(ranking.names):
            yield f"They also tie in {wins.count(leaders):,} of {drawn}."
            return
        won = [cheapest for cheapest in wins if cheapest & leaders]
        shares = ((SURE, "robust"), (LIKELY, "likely, not sure"))
        share = len(won) / max(len(wins), FEW)
        verdict = next((word for least, word in shares if share >= least), "not sure")
        subject = " or ".join(self._names[name] for name in results.leaders)
        yield f"The ranking is {verdict}: {subject} is cheapest in {len(won):,} of {drawn}."
        if shared := sum(not cheapest <= leaders for cheapest in won):
            yield f"In {shared:,} of those, another option ties."
        others = Counter(name for each in wins if not each & leaders for name in sorted(each))
        for name, count in others.most_common(1):
            yield f"{self._names[name]} is cheapest in {count:,}."
        if failed := sum(table[BILL][ranking.names].isna().any() for table in tables):
            yield f"In {failed:,}, an option is not solved, so none wins."
        unpaid = sum(pays_nothing(table)[results.leaders].all() for table in tables)
        if unpaid and ranking.measure == TRANSFER:
            yield f"In {unpaid:,}, nothing is paid under {subject}, which counts as no win."
        yield "Resamples keep each option's terms, so their capacities differ."

    def _rows_in_doubt(self) -> Iterator[str]:
        rows, options = self._results.rows, self._options
        if loose := [name for name, row in rows.items() if row.is_firm is False]:
            yield (
                f"Not firm: {self._listed(loose)}. The benchmark's capacity is an equilibrium at "
                "the terms found, but investors could settle on another. The figures are for the "
                "benchmark's capacity, from which resamples start, so capacity has no range."
            )
        for name, row in rows.items():
            if row.solution is None:
                yield f"{self._names[name]}: {STATUS_WORDS[row.status]}. {options['message'][name]}"
        for name in (name for name in self._results.leaders if rows[name].option.remark):
            yield f"The cost of {self._names[name]} rests on a choice. {rows[name].option.remark}"
        idle = [name for name in self._results.idle if rows[name].is_support]
        if idle:
            yield f"Not ranked, as nothing is paid or changed: {self._listed(idle)}."
        others = options.index[options["at_target"].eq(False).fillna(False)]
        others = others.difference([*REFERENCES, *idle], sort=False)
        if self._ranking.is_at_target and len(others):
            yield f"Not ranked, as the terms give another capacity: {self._listed(others)}."

    def _failures(self) -> Iterator[str]:
        statuses, total = self._results.resamples["status"], len(self._results.draws)
        failed = statuses[statuses != "solved"].groupby("option", sort=False).value_counts()
        reasons = STATUS_WORDS | {"not_converged": "no equilibrium was found nearby"}
        parts = [
            f"{self._names[name]} in {count:,} ({reasons[status]})"
            for name, status, count in failed.reset_index().itertuples(index=False)
            if self._results.rows[name].solution
        ]
        if parts:
            yield (
                f"Some of the {total:,} resamples have no result: {_joined(parts)}. "
                "Ranges leave those out, and there is none where over a tenth failed."
            )

    def _steps(self) -> Iterator[str]:
        if (finer := self._results.check(STEPS)).empty:
            return
        steps, shown = self._results.checked_values[STEPS], [BENCHMARK, *self._results.leaders[:1]]
        moves = [
            f"{self._names[name]} gives {megawatts(finer[self._capacity][name])} in place of "
            f"{megawatts(self._options[self._capacity][name])}"
            for name in shown
            if name in finer.index[finer["status"] == "solved"]
        ]
        sentences = [f"{_joined(moves)}."] * bool(moves) + [*self._reranked(finer)]
        yield f"At twice the time steps ({steps:,}), with the same terms: {' '.join(sentences)}"

    def _adjustment(self) -> Iterator[str]:
        """Both answers, where they differ."""
        if (other := self._results.check(ADJUSTMENT)).empty or self._best is None:
            return
        results, capacity = self._results, self._options[self._capacity]
        values = results.case.to_market().demand_adjustment, results.checked_values[ADJUSTMENT]
        answers = [dict(self._answers(table)) for table in (self._options, other)]
        stays = (other[self._capacity] - capacity).abs() <= SAME_CAPACITY * capacity.max()
        gaps = (other[TRANSFER].reindex(capacity.index) - self._options[TRANSFER]).abs()
        repriced = gaps > NOTABLE * self._options[TRANSFER].abs() + rounding(other, TRANSFER)
        moved = [name for name in results.solved if not stays[name]]
        turning = [key for key in answers[0] if answers[0][key] != answers[1].get(key)]
        priced = [name for name in results.solved if repriced[name] and name not in moved]
        if not (moved or priced or turning):
            yield f'No finding turns on {_ADJUSTMENT}: "{values[1]}" gives the same answers.'
            return
        sides = []
        for value, table, said in zip(values, (self._options, other), answers, strict=True):
            parts = [f"{self._names[n]} {self._builds(table, n)}" for n in moved]
            parts += [f"{self._names[n]} costs {self._money(table[TRANSFER][n])}" for n in priced]
            sides.append(f'With "{value}", {_joined(parts + [said[key] for key in turning])}.')
        yield f"Some findings turn on {_ADJUSTMENT}. {' '.join(sides)}"

    def _answers(self, table: pd.DataFrame) -> Iterator[tuple[str, str]]:
        cheapest = self._ranking.cheapest(table)
        yield "cheapest", f"{self._listed(cheapest) or 'no option'} is cheapest"
        if self._results.case.to_market().consumer_risk.is_neutral:
            return
        gains = table[RISK_ADJUSTED].reindex(self._ranking.names).dropna()
        tie = TIE * gains.abs().max()
        preferred = self._listed(gains.index[gains >= gains.max() - tie])
        yield "preferred", f"wary consumers prefer {preferred or 'no option'}"
        losing = self._listed(gains.index[gains < -tie])
        yield "losing", f"wary consumers lose by {losing or 'no option'}"

    def _reranked(self, table: pd.DataFrame) -> Iterator[str]:
        unsolved = table.index[table["status"] != "solved"].intersection(self._results.solved)
        if len(unsolved):
            yield f"No equilibrium was found for {self._listed(unsolved)}."
        if len(self._ranking.names) > 1 and (cheapest := self._ranking.cheapest(table)):
            still = "still" if set(cheapest) == set(self._results.leaders) else "then"
            verb = "is" if len(cheapest) == 1 else "are"
            yield f"The cheapest {verb} {still} {self._listed(cheapest)}."

    def _builds(self, table: pd.DataFrame, name: str) -> str:
        capacity = table[self._capacity][name]
        return "is not solved" if math.isnan(capacity) else f"gives {megawatts(capacity)}"

    def _cost(self, value: float) -> str:
        if self._ranking.measure == BILL:
            return f"a bill of {self._amount(value)}"
        if self._rounded(value) < 0:
            return f"{self._money(-value)} paid back to consumers in an average year"
        return f"support of {self._money(value)} in an average year"

    def _amount(self, value: float) -> str:
        return self._per_mwh(value) if self._ranking.measure == BILL else self._money(value)

    def _money(self, transfer: float) -> str:
        return self._labels.money(self._rounded(transfer))

    def _rounded(self, transfer: float) -> float:
        """What is only a solve's rounding reads as nothing."""
        return transfer if abs(transfer) > rounding(self._options, TRANSFER) else 0.0

    def _per_mwh(self, value: float) -> str:
        return f"{self._labels.amount(f'{value:z,.2f}')} per MWh"

    def _listed(self, names: Iterable[str]) -> str:
        return _joined([self._names[name] for name in names])


def _between(interval: pd.Series) -> str:
    return f"{megawatts(interval['low']).removesuffix(' MW')} to {megawatts(interval['high'])}"


def _joined(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
