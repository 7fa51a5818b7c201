"""The order in which to eliminate the unknowns of a network.

Each group of observations touches a few unknowns. Groups that share many are merged in pairs,
level by level, and an unknown is eliminated as soon as all its groups have merged. On a regional
network this is nested dissection. Where loops share stations at random, merging soon stops paying,
and what is left becomes one dense matrix.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gravlog._base.arrays import Integers

_SMALL_ENOUGH = 450
_HUB_GROUPS = 16


@dataclass(frozen=True)
class Front:
    """A dense matrix over `unknowns`, whose first `eliminated` are in no later front."""

    unknowns: Integers
    eliminated: int
    groups: list[int]
    children: list[int]

    @property
    def own(self) -> Integers:
        return self.unknowns[: self.eliminated]

    @property
    def border(self) -> Integers:
        return self.unknowns[self.eliminated :]


def plan_fronts(groups: list[Integers], size: int) -> list[Front]:
    """Fronts with children before parents. The last one eliminates all that remain."""
    in_groups = np.bincount(np.concatenate(groups), minlength=size)
    shared = np.flatnonzero(in_groups != 1)
    if size <= _SMALL_ENOUGH:
        return [Front(np.arange(size), size, list(range(len(groups))), [])]
    fronts = [_front(unknowns, in_groups, [number], []) for number, unknowns in enumerate(groups)]
    active = list(range(len(fronts)))
    while len(active) > 2 and len(shared) > _SMALL_ENOUGH:
        borders = [fronts[number].border for number in active]
        teams = _pair(borders, size)
        merged = [np.unique(np.concatenate([borders[i] for i in team])) for team in teams]
        in_groups = np.bincount(np.concatenate(merged), minlength=size)
        done = in_groups[shared] == 1
        if done.mean() < 0.1 and len(shared) ** 2 < 10 * sum(len(m) ** 2 for m in merged):
            break
        shared = shared[~done]
        first = len(fronts)
        fronts += [
            _front(unknowns, in_groups, [], [active[i] for i in team])
            for unknowns, team in zip(merged, teams, strict=True)
        ]
        active = list(range(first, len(fronts)))
    return [*fronts, Front(shared, len(shared), [], active)]


def _front(
    unknowns: Integers, in_groups: Integers, groups: list[int], children: list[int]
) -> Front:
    own = in_groups[unknowns] == 1
    return Front(np.concatenate([unknowns[own], unknowns[~own]]), int(own.sum()), groups, children)


def _pair(borders: list[Integers], size: int) -> list[list[int]]:
    """Match groups greedily by the share of their borders that they have in common."""
    lengths = np.array([len(border) for border in borders])
    columns = np.concatenate(borders)
    rows = np.repeat(np.arange(len(borders)), lengths)
    in_groups = np.bincount(columns, minlength=size)[columns]
    local = in_groups <= _HUB_GROUPS  # a base that every loop visits says nothing of nearness
    incidence = sparse.csr_array(
        (in_groups[local] ** -0.5, (rows[local], columns[local])), shape=(len(borders), size)
    )
    common = sparse.coo_array(sparse.triu(incidence @ incidence.T, k=1))
    closeness = common.data / (lengths[common.row] * lengths[common.col])
    order = np.argsort(-closeness, kind="stable")
    team_of: dict[int, list[int]] = {}
    teams = []
    edges = list(zip(common.row[order].tolist(), common.col[order].tolist(), strict=True))
    for one, other in edges:
        if one not in team_of and other not in team_of:
            teams.append([one, other])
            team_of[one] = team_of[other] = teams[-1]
    for edge in edges:
        for one, other in (edge, edge[::-1]):
            if one not in team_of and len(team_of[other]) < 3:
                team_of[other].append(one)
                team_of[one] = team_of[other]
    linked = {number for edge in edges for number in edge}
    alone = [number for number in range(len(borders)) if number not in linked]
    teams += [[number] for number in sorted(linked - team_of.keys())]
    return teams + [alone[start : start + 2] for start in range(0, len(alone), 2)]
