"""Students and schools, with no money. Every school ranks the students in its own fixed order."""


def _wishes(values):
    """A student's schools from the best down. She does not list one that is worth nothing."""
    listed = [school for school, value in enumerate(values) if value > 0]
    return sorted(listed, key=lambda school: -values[school])


def _by_priority(school, students, count):
    """School 0 puts student 0 first, school 1 puts student 1 first, and so on round the class."""
    return sorted(students, key=lambda student: (student - school) % count)


def deferred_acceptance(bids, supply):
    """Truthful: a school holds its best applicants so far, and may still turn them away."""
    wishes, held = [_wishes(row) for row in bids], [[] for _ in supply]
    waiting = list(range(len(bids)))
    while waiting:
        student = waiting.pop()
        if wishes[student]:
            school = wishes[student].pop(0)
            held[school] = _by_priority(school, [*held[school], student], len(bids))
            if len(held[school]) > supply[school]:
                waiting.append(held[school].pop())
    return {student: school for school, seated in enumerate(held) for student in seated}, {}


def immediate_acceptance(bids, supply):
    """Faulty: first choices get their seats for good, then second choices, and so on."""
    wishes, seats, placed = [_wishes(row) for row in bids], list(supply), {}
    for _ in supply:
        asked = {student: listed.pop(0) for student, listed in enumerate(wishes) if listed}
        for school in range(len(supply)):
            applicants = [s for s in asked if asked[s] == school and s not in placed]
            for student in _by_priority(school, applicants, len(bids))[: seats[school]]:
                placed[student] = school
                seats[school] -= 1
    return placed, {}
