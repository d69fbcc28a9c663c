"""The queue's event loop in plain Python: sorted lists, and one request at a time.

It shares only the random draws and the retry ladder with the kernel, so the two agree exactly.
"""

import math
from bisect import insort
from collections import Counter
from itertools import count

import numpy as np

from burnlab.sim.flood.controllers import Period, Posting
from burnlab.sim.flood.draws import ATTACKER, poisson, solve, uniform
from burnlab.sim.flood.events import client_effort
from burnlab.sim.flood.traffic import Trace


class PlainQueue:
    def __init__(self, service, defence, requests, flood, policy, seed):
        self.service, self.defence, self.rules = service, defence, defence.discipline
        self.requests, self.flood, self.policy, self.seed = requests, flood, policy, seed
        n = len(requests.arrival)
        self.served, self.work, self.asked = np.full(n, np.nan), np.zeros(n), np.full(n, np.nan)
        self.attempts, self.order = [0] * n, count()
        self.queue = []  # minus the priority, the order of arrival, since when, who
        self.coming = [(when, who) for who, when in enumerate(requests.arrival)]
        self.solving, self.waiting = [], []
        self.now = self.free = self.attack_work = 0.0
        self.taken = self.draws = self.challenges = 0
        self.slot = 1 / service.capacity

    def run(self):
        flood, length = self.flood, self.defence.period
        controller, period = self.defence.controller(), Period(0, length, self.defence.difficulty)
        update = (1 - flood.phase) * length
        edges = {edge for pulse in flood.pulses() for edge in pulse} | {flood.end}
        while self.coming or self.solving or self.waiting or self.now < flood.end:
            posted = controller(period)
            self.posted = posted if isinstance(posted, Posting) else Posting(posted, posted, posted)
            self.tally = Counter(trimmed=-1)
            for stop in sorted({edge for edge in edges if self.now < edge < update} | {update}):
                self.play(stop)
            if self.rules.keep == self.rules.limit:
                self.drop(self.expired())
            top = -self.queue[0][0] if self.queue else -1
            seen = {"queue": len(self.queue), "top": top, **self.tally}
            period = Period(update, update - period.time, self.posted.difficulty, **seen)
            update += length
        return Trace(self.served, self.work, self.asked, self.taken, 0, self.attack_work)

    def attacker(self):
        """His effort, and his requests a second."""
        flood, posted, cap = self.flood, self.posted, self.rules.max_priority
        effort = 0 if self.defence.requests_per_cookie else (posted[0] + posted[1]) / 2
        if cap:
            spread = flood.power / min(self.service.capacity, flood.identities) // 1
            effort = flood.effort or min(cap, max(min(posted[0], 10_000) + 1, spread))
        rate = min(flood.identities, flood.power / effort) if effort else flood.identities
        return effort, rate * any(start <= self.now < stop for start, stop in flood.pulses())

    def gap(self, rate):
        self.draws += bool(rate)
        return -math.log(uniform(self.seed, ATTACKER, self.draws - 1)) / rate if rate else math.inf

    def ready(self):
        return max(self.now, self.free - (self.rules.burst - 1) * self.slot)

    def play(self, stop):
        effort, rate = self.attacker()
        attack = self.now + self.gap(rate)
        while True:
            lists = self.solving, self.coming, self.waiting
            times = [stop, self.ready() if self.queue else math.inf]
            times += [each[0][0] if each else math.inf for each in lists]
            other = min(times)
            self.tally["idle"] += 0 if self.queue else min(attack, other) - self.now
            self.now = last = min(attack, other)
            if attack < other:
                batch = 1
                if self.queue:
                    last = min(other, self.now + self.slot)
                    batch += poisson(rate * (last - self.now), self.seed, self.draws)
                    self.draws += 2
                attack = last + self.gap(rate)
                self.attack_work += batch * effort
                for _ in range(batch):
                    self.challenge()
                    self.arrive(ATTACKER, effort)
            elif (kind := times.index(other)) == 0:
                return
            elif kind == 1:
                self.serve_first()
            elif kind == 2:
                self.arrive(*self.solving.pop(0)[1:])
            else:
                self.attempt(lists[kind - 2].pop(0)[1])

    def challenge(self):
        self.challenges += 1
        self.tally["challenges"] += 1
        return self.posted.difficulty if self.challenges % 2 else self.posted.alternate

    def attempt(self, who):
        requests, failures, effort = self.requests, self.attempts[who], 0
        if (left := requests.arrival[who] + requests.patience - self.now) <= 0:
            return
        uses = self.defence.requests_per_cookie
        if not uses or (not failures and uniform(self.seed, who, 0) >= 1 - 1 / uses):
            effort = self.challenge()
        if self.rules.max_priority:
            start = max(effort * self.policy.boost // 1, self.policy.least)
            effort = client_effort(float(start), failures)
        self.asked[who] = self.asked[who] if failures else effort
        self.attempts[who] += 1
        if effort >= requests.worth[who]:
            return
        if not effort:
            self.arrive(who, 0)
            return
        needed = solve(float(effort), self.defence.puzzle.parts, self.seed, who, failures + 1)
        self.work[who] += min(needed, left * requests.speed[who])
        if needed <= left * requests.speed[who]:
            insort(self.solving, (self.now + needed / requests.speed[who], who, effort))

    def arrive(self, who, effort):
        rules, at_once = self.rules, not self.queue and self.ready() == self.now
        qualified = effort > 0 and effort >= self.posted.threshold
        self.tally.update(arrivals=1, effort=effort)
        self.tally.update(qualified=qualified, qualified_effort=qualified * effort)
        if effort and (check := self.defence.puzzle.checking):
            most = self.now + self.service.timeout + rules.burst * self.slot
            self.free = min(max(self.free, self.now) + check, most)
        if at_once:
            self.serve(who, self.now)
            return
        if who != ATTACKER:
            self.waiting.append((self.now + self.service.timeout, who))
        if rules.keep == rules.limit:
            self.trim(self.queue[rules.limit - 1 :])
        insort(self.queue, (-min(effort, rules.max_priority), next(self.order), self.now, who))
        if rules.keep < rules.limit == len(self.queue):
            self.trim(self.expired())
            self.trim(self.queue[rules.keep :])

    def expired(self):
        return [each for each in self.queue if self.now >= each[2] + self.rules.lifetime]

    def trim(self, requests):
        self.tally["trimmed"] = max([self.tally["trimmed"], *(-each[0] for each in requests)])
        self.drop(requests)

    def drop(self, requests):
        self.tally["dropped"] += len(requests)
        for each in requests:
            self.queue.remove(each)

    def serve_first(self):
        _, _, since, who = self.queue.pop(0)
        if self.now >= since + self.rules.lifetime:
            self.tally["dropped"] += 1
        else:
            self.tally["longest_queue"] = max(self.tally["longest_queue"], len(self.queue))
            self.serve(who, since)

    def serve(self, who, since):
        self.free = max(self.free, self.now) + self.slot
        self.tally["served"] += 1
        deadline = self.requests.arrival[who] + self.requests.patience
        if who == ATTACKER:
            self.taken += self.now < self.flood.end
        elif self.now < since + self.service.timeout and self.now <= deadline:
            self.served[who] = self.now
            self.waiting = [each for each in self.waiting if each[1] != who]
